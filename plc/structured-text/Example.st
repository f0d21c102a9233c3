(* Counts parts onto the sign of maps/production.toml. Its constants come from
   signbridge export maps/production.toml --format st *)
PROGRAM Example
VAR
    (* Wire these to the machine *)
    partSensor : BOOL;
    running : BOOL;
    emergencyStop : BOOL;
    oee : REAL;
    signLamp : BOOL;

    (* Give these to the Modbus master, for unit SB_press_UNIT at address SB_press_BASE *)
    toSign : ARRAY[0..119] OF WORD;
    fromSign : ARRAY[0..19] OF WORD;

    good : UDINT;
    target : UDINT := 500;
    part : R_TRIG;
    press : SignBridge;
    packed : BOOL;
END_VAR

part(CLK := partSensor);
IF part.Q THEN
    good := good + 1;
END_IF;

packed := SB_PutDword(Bits := UDINT_TO_DWORD(good), Offset := SB_press_value_good, Holding := toSign);
packed := SB_PutDword(Bits := UDINT_TO_DWORD(target), Offset := SB_press_value_target, Holding := toSign);
packed := SB_PutReal(Number := oee, Offset := SB_press_value_oee, Holding := toSign);
toSign[SB_press_value_state] := BOOL_TO_WORD(running);

IF good >= target THEN
    toSign[SB_MESSAGE] := UINT_TO_WORD(SB_press_message2);
ELSE
    toSign[SB_MESSAGE] := 16#0000;
END_IF;

IF emergencyStop THEN
    toSign[SB_press_alarm1_REGISTER] := toSign[SB_press_alarm1_REGISTER] OR SB_press_alarm1_MASK;
ELSE
    toSign[SB_press_alarm1_REGISTER] := toSign[SB_press_alarm1_REGISTER] AND NOT SB_press_alarm1_MASK;
END_IF;

(* The text shows where the map's texts have a placeholder for text1, or while the mode is 1. *)
press(Text := 'PRESS 1', Send := FALSE, Holding := toSign, Inputs := fromSign);
signLamp := press.TimedOut OR press.Fault OR NOT press.Online;
END_PROGRAM
