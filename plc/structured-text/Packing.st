(* Packing by arithmetic alone, so that the result does not depend on the PLC's byte order.
   Each SB_Put function returns FALSE, and writes nothing, for an offset outside 20 to 58. *)

(* The code of the character at Position, from 1. It is 0 beyond the end, and ? outside ASCII. *)
FUNCTION SB_Character : WORD
VAR_INPUT
    Text : STRING[120];
    Position : INT;
END_VAR
VAR
    one : STRING[1];
    place : INT;
END_VAR
VAR CONSTANT
    PRINTABLE : STRING[95] := ' !"#$$%&$27()*+,-./0123456789:;<=>?@ABCDEFGHIJKLMNOPQRSTUVWXYZ[\]^_`abcdefghijklmnopqrstuvwxyz{|}~';
END_VAR
IF Position > LEN(Text) THEN
    SB_Character := 16#0000;
    RETURN;
END_IF;
one := MID(Text, 1, Position);
place := FIND(PRINTABLE, one);
IF place > 0 THEN
    SB_Character := INT_TO_WORD(place + 31);
ELSIF one = '$0A' THEN
    SB_Character := 16#000A;
ELSE
    SB_Character := 16#003F;
END_IF;
END_FUNCTION

(* For a value of type u32 or i32: pass UDINT_TO_DWORD(count) or DINT_TO_DWORD(count). *)
FUNCTION SB_PutDword : BOOL
VAR_INPUT
    Bits : DWORD;
    Offset : UINT;
END_VAR
VAR_IN_OUT
    Holding : ARRAY[0..119] OF WORD;
END_VAR
SB_PutDword := Offset >= 20 AND Offset <= 58;
IF Offset >= 20 AND Offset <= 58 THEN
    Holding[Offset] := DWORD_TO_WORD(SHR(Bits, 16));
    Holding[Offset + 1] := DWORD_TO_WORD(Bits AND 16#0000FFFF);
END_IF;
END_FUNCTION

(* For a value of type f32. REAL_TO_DWORD copies the bits on some PLCs and rounds on others, so
   this works them out. NaN and infinity go as NaN, which the sign shows as dashes. *)
FUNCTION SB_PutReal : BOOL
VAR_INPUT
    Number : REAL;
    Offset : UINT;
END_VAR
VAR_IN_OUT
    Holding : ARRAY[0..119] OF WORD;
END_VAR
VAR
    rest : REAL;
    exponent : DINT;
    bits : DWORD;
END_VAR
rest := ABS(Number);
exponent := 127;
WHILE rest >= 2.0 AND exponent < 255 DO
    rest := rest / 2.0;
    exponent := exponent + 1;
END_WHILE;
WHILE rest > 0.0 AND rest < 1.0 AND exponent > 1 DO
    rest := rest * 2.0;
    exponent := exponent - 1;
END_WHILE;
IF rest >= 1.0 AND rest < 2.0 THEN
    bits := DINT_TO_DWORD(exponent * 8388608 + REAL_TO_DINT((rest - 1.0) * 8388608.0));
    IF Number < 0.0 THEN
        bits := bits OR 16#80000000;
    END_IF;
ELSIF rest < 1.0 THEN
    bits := 16#00000000;
ELSE
    bits := 16#7FC00000;
END_IF;
SB_PutReal := SB_PutDword(Bits := bits, Offset := Offset, Holding := Holding);
END_FUNCTION
