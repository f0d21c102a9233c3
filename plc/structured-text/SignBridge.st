(* Drives one sign through a signbridge gateway. Call it every scan.

   It does no communication. Set the PLC's Modbus master to repeat two requests:
     function 16 writes Holding to offsets 0 to 119 of the sign's block, in one request;
     function 4 reads offsets 0 to 19 into Inputs.

   It owns the trigger (Holding[0]), the heartbeat (14) and text 1 (60 to 119). The rest is yours.
   Leave number-order, text-order and text-format out of the map: it packs for their defaults. *)
FUNCTION_BLOCK SignBridge
VAR_INPUT
    Text : STRING[120];         (* Text 1, in ASCII. A change sends it *)
    Send : BOOL;                (* A rising edge sends everything again *)
    Timeout : TIME := T#10s;    (* Longer than the sign's min-interval and its longest scroll *)
END_VAR
VAR_OUTPUT
    Busy : BOOL;                (* Waiting for the sign *)
    Done : BOOL;                (* The sign has what was last sent *)
    TimedOut : BOOL;            (* It has not, after Timeout. Clears when it has *)
    GatewayAlive : BOOL;        (* While this is FALSE, so is every status bit *)
    Online : BOOL;
    Delivered : BOOL;
    Fault : BOOL;
    Confirmed : BOOL;
    WatchdogExpired : BOOL;
    Adjusted : BOOL;
    Playing : BOOL;
    LightValid : BOOL;
    ErrorCode : UINT;           (* Input register 2 *)
    ErrorOffset : UINT;         (* Input register 3 *)
END_VAR
VAR_IN_OUT
    Holding : ARRAY[0..119] OF WORD;
    Inputs : ARRAY[0..19] OF WORD;
END_VAR
VAR
    trigger : UINT;             (* 0 only until this block is in step with the gateway *)
    heartbeat : UINT;
    lastBeat : WORD;
    beats : INT;                (* Changes of the gateway's heartbeat, up to 3 *)
    sentText : STRING[120];
    requested : BOOL;
    sendEdge : R_TRIG;
    silence : TON;
    waiting : TON;
    pulse : TON;
    echoed : BOOL;
    starting : BOOL;
    flags : WORD;
    i : INT;
END_VAR

(* Inputs keeps its last values when the link breaks, so trust it only while it ticks. *)
silence(IN := Inputs[11] = lastBeat, PT := T#5s);
IF silence.Q THEN
    beats := 0;
ELSIF Inputs[11] <> lastBeat AND beats < 3 THEN
    beats := beats + 1;
END_IF;
lastBeat := Inputs[11];
GatewayAlive := beats >= 3;

sendEdge(CLK := Send);
requested := requested OR sendEdge.Q OR Text <> sentText;
echoed := GatewayAlive AND WORD_TO_UINT(Inputs[1]) = trigger;

(* After a restart of the PLC, the echo of its last run could pass for a new one. So the trigger
   stays 0 until the gateway has ticked for a whole second and echoes 0. A restarted gateway
   echoes 0 too, which is why 0 never stands for a request: the next write sends the content anew. *)
starting := (echoed AND (requested OR trigger = 0)) OR (TimedOut AND requested AND trigger <> 0);
IF starting OR (trigger = 0 AND Text <> sentText) THEN
    sentText := Text;
    FOR i := 0 TO 59 DO
        Holding[60 + i] := SHL(SB_Character(Text, 2 * i + 1), 8) OR SB_Character(Text, 2 * i + 2);
    END_FOR;
END_IF;
IF starting THEN
    trigger := trigger MOD 65535 + 1;
    requested := FALSE;
    echoed := FALSE;
END_IF;
Holding[0] := UINT_TO_WORD(trigger);

waiting(IN := NOT echoed AND NOT starting, PT := Timeout);
TimedOut := waiting.Q;
Done := echoed;
Busy := NOT Done AND NOT TimedOut;

pulse(IN := NOT pulse.Q, PT := T#500ms);
IF pulse.Q THEN
    heartbeat := heartbeat MOD 65535 + 1;
END_IF;
Holding[14] := UINT_TO_WORD(heartbeat);

IF GatewayAlive THEN
    flags := Inputs[0];
    ErrorCode := WORD_TO_UINT(Inputs[2]);
    ErrorOffset := WORD_TO_UINT(Inputs[3]);
ELSE
    flags := 16#0000;
    ErrorCode := 0;
    ErrorOffset := 0;
END_IF;
Online := (flags AND 16#0001) <> 16#0000;
Delivered := (flags AND 16#0002) <> 16#0000;
Fault := (flags AND 16#0004) <> 16#0000;
Confirmed := (flags AND 16#0008) <> 16#0000;
WatchdogExpired := (flags AND 16#0010) <> 16#0000;
Adjusted := (flags AND 16#0020) <> 16#0000;
Playing := (flags AND 16#0040) <> 16#0000;
LightValid := (flags AND 16#0080) <> 16#0000;
END_FUNCTION_BLOCK
