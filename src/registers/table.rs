//! The register table of one sign's block. The code, the docs, the exports and the web page all
//! derive from it.

use std::ops::Range;

use super::byte_order::ByteOrder;

/// The addresses that one sign owns.
pub const BLOCK: usize = 1000;
/// The version of this table, in input register 19.
pub const VERSION: u16 = 1;

/// One named register, or a run of them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Register {
    /// Zero-based, within the block.
    pub offset: usize,
    pub length: usize,
    pub name: &'static str,
    pub kind: Kind,
    pub meaning: &'static str,
}

/// How to read a register.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// An unsigned number in each register.
    Number,
    /// Sixteen bits in each register.
    Bits,
    /// Numbers as the map names and types them.
    Values,
    /// A text in the sign's layout.
    Text,
    /// Two bytes in each register, the high one first.
    Bytes,
    /// The input registers again.
    Mirror,
}

impl Register {
    pub const fn range(&self) -> Range<usize> {
        self.offset..self.offset + self.length
    }
}

macro_rules! table {
    ($($constant:ident = $offset:literal + $length:literal, $name:literal, $kind:ident, $meaning:literal;)+) => {
        use super::{Kind, Register};
        $(
            #[doc = $meaning]
            pub const $constant: Register = Register {
                offset: $offset, length: $length, name: $name, kind: Kind::$kind, meaning: $meaning,
            };
        )+
        /// Every register, by rising offset.
        pub const ALL: &[Register] = &[$($constant),+];
    };
}

/// What the PLC writes. 0 always means "as the map file says".
pub mod holding {
    table! {
        TRIGGER = 0 + 1, "trigger", Number, "Any change sends the content again. Input 1 echoes it once the sign has that content";
        CONTROL = 1 + 1, "control", Bits, "Bit 0 blanks the sign, bit 1 makes it blink";
        MODE = 2 + 1, "mode", Number, "0 the map's `show`; 1 text 1; or the number at offset 20 as 2 INT, 3 UINT, 4 DINT, 5 UDINT, 6 REAL";
        MESSAGE = 3 + 1, "message", Number, "1 to 65535 shows that stored message instead";
        EFFECT = 4 + 1, "effect", Number, "1 static, 2 scroll left, 3 scroll right, 4 scroll up, 5 scroll down, 6 wipe up, 7 wipe down, 8 open from centre, 9 random; 100 + n is the family's own n-th";
        SPEED = 5 + 1, "speed", Number, "1 slowest to 100 fastest";
        STAY = 6 + 1, "stay", Number, "How long a page stands, in tenths of a second";
        BRIGHTNESS = 7 + 1, "brightness", Number, "1 to 100 %";
        COLOUR = 8 + 1, "colour", Number, "1 red, 2 green, 3 amber, 4 yellow; 100 + n is the family's own n-th";
        FONT = 9 + 1, "font", Number, "1 normal, 2 bold or wide, 3 narrow, 4 large; 100 + n is the family's own n-th";
        ALIGN = 10 + 1, "align", Number, "1 left, 2 centre, 3 right; 100 + n is the family's own n-th";
        EXIT_EFFECT = 11 + 1, "exit-effect", Number, "How a page leaves, with the codes of `effect`";
        DECIMALS = 12 + 1, "decimals", Number, "0 to 9, for modes 2 to 6. An integer gets an implied point (1234 with 2 is 12.34); a REAL is rounded";
        COMMAND = 13 + 1, "command", Number, "Runs once when it changes to 1 resend, 2 lamp test, 3 set the sign's clock from the gateway's, 4 set it from `clock`, 5 beep, 6 erase the sign's memory, 7 save in the sign's memory, 8 restart the sign, 9 zero the counters";
        HEARTBEAT = 14 + 1, "heartbeat", Number, "The PLC changes it to show that its program runs";
        ALARMS = 16 + 4, "alarms", Bits, "Alarm 1 is bit 0 of offset 16; alarm 64 is bit 15 of offset 19";
        VALUES = 20 + 40, "values", Values, "Numbers, named and typed in the map";
        TEXT1 = 60 + 60, "text1", Text, "Text 1";
        TEXT2 = 120 + 60, "text2", Text, "Text 2";
        TEXT3 = 180 + 60, "text3", Text, "Text 3";
        TEXT4 = 240 + 60, "text4", Text, "Text 4";
        CLOCK = 300 + 6, "clock", Number, "Year, month, day, hour, minute and second, for command 4";
        LED_BUFFER1 = 400 + 80, "led-buffer1", Bytes, "Line 1 of an MCA2X16, for raw regions: two bytes a register, the high one first";
        LED_BUFFER2 = 480 + 80, "led-buffer2", Bytes, "Line 2 of an MCA2X16, likewise";
        MIRROR = 900 + 100, "status", Mirror, "Input registers 0 to 99 again, for masters without FC4 and for FC23. Writing gets exception 02";
    }

    pub const TEXTS: [Register; 4] = [TEXT1, TEXT2, TEXT3, TEXT4];
    /// Every register that keeps what is written lies below this offset.
    pub const STORED: usize = LED_BUFFER2.range().end;
}

/// What the PLC reads.
pub mod input {
    table! {
        STATUS = 0 + 1, "status", Bits, "Bit 0 online, 1 delivered, 2 fault, 3 confirmed, 4 watchdog expired, 5 adjusted, 6 playing, 7 light valid";
        TRIGGER_ECHO = 1 + 1, "trigger-echo", Number, "The trigger value of the content last delivered";
        ERROR = 2 + 1, "error", Number, "0 none, 1 port unavailable, 2 no reply, 3 refused by the sign, 4 garbled reply, 5 bad register value, 6 command not supported, 7 source unavailable";
        ERROR_OFFSET = 3 + 1, "error-offset", Number, "With error 5, the holding register at fault";
        LAST_REPLY = 4 + 1, "last-reply", Number, "0 none, 1 ACK or OK, 2 NACK, 3 DONE, 4 ABORT, 5 FAIL, 6 device error";
        LIGHT = 5 + 1, "light", Number, "0 dark to 100 bright";
        LIGHT_RAW = 6 + 1, "light-raw", Number, "The light sensor's own reading";
        BRIGHTNESS = 7 + 1, "brightness", Number, "The brightness in effect, in %; 0 while the gateway has set none";
        SHOWING_MESSAGE = 8 + 1, "showing-message", Number, "The number of the stored message on the sign, or 0";
        SHOWING_ALARM = 9 + 1, "showing-alarm", Number, "The number of the alarm on the sign, or 0";
        COMMAND_ECHO = 10 + 1, "command-echo", Number, "The last command finished; 0 again when the PLC writes 0";
        GATEWAY_HEARTBEAT = 11 + 1, "gateway-heartbeat", Number, "Counts seconds, and wraps";
        FRAMES = 12 + 1, "frames", Number, "Frames sent; wraps";
        GOOD_REPLIES = 13 + 1, "good-replies", Number, "Good replies; wraps";
        REFUSALS = 14 + 1, "refusals", Number, "Refusals; wraps";
        TIMEOUTS = 15 + 1, "timeouts", Number, "Timeouts; wraps";
        ROUND_TRIP = 16 + 1, "round-trip", Number, "The last round trip in ms; stops at 65535";
        SINCE_REPLY = 17 + 1, "since-reply", Number, "Seconds since the last reply; 65535 for longer or never";
        PROTOCOL = 18 + 1, "protocol", Number, "1 am03127, 2 m500n, 3 mca2x16, 4 gbox, 5 big5";
        MAP_VERSION = 19 + 1, "map-version", Number, "The version of this register table, 1";
        RAW_LENGTH = 20 + 1, "raw-reply-length", Number, "The length of the last reply in bytes";
        RAW_REPLY = 21 + 16, "raw-reply", Bytes, "Its first 32 bytes, the high byte of a register first";
        TEXT_SHOWN = 40 + 60, "text-shown", Text, "What was last delivered, laid out like the sign's text buffers, for an HMI to mirror";
    }

    /// Every input register but the [further](super::further) ones lies below this offset.
    pub const USED: usize = TEXT_SHOWN.range().end;
}

/// The input registers beyond the mirror's reach.
#[cfg_attr(not(test), expect(dead_code, reason = "only the reference in the docs lists them all"))]
pub mod further {
    table! {
        QUALITIES = 100 + 40, "qualities", Number, "For the value at each of holding offsets 20 to 59: 0 known, 1 unwritten, 2 stale, 3 remapped, 4 outdated, 5 not a number, 12 no heartbeat";
        SHOWING_RULE = 140 + 1, "showing-rule", Number, "The position in `rules` of the rule in force on the sign, from 1, or 0";
        SHOWING_GROUP = 141 + 1, "showing-group", Number, "The position in the map of the group whose content is on the sign, from 1, or 0";
        POLLED = 150 + 50, "polled-qualities", Number, "For each of the first 50 polled values, in the order of the map: 0 known, 2 stale, 5 not a number, 10 unread, 11 no value, 12 no heartbeat";
        COMPUTED = 200 + 800, "computed", Number, "Eight registers for each computed value, in the order of the map: its quality, then the number times 10000 as a signed integer, the highest register first";
    }
}

/// Coils 0 to 15 are the bits of `control`, and these are alarms 1 to 64.
pub const ALARM_COILS: Range<usize> = 16..80;

/// The holding register and the bit in it that a coil stands for.
pub fn coil(offset: usize, alarm_order: ByteOrder) -> Option<(usize, u16)> {
    let bit = 1 << (offset % 16);
    match offset {
        0..16 => Some((holding::CONTROL.offset, bit)),
        _ if ALARM_COILS.contains(&offset) => {
            Some((holding::ALARMS.offset + offset / 16 - 1, alarm_order.arrange(bit)))
        }
        _ => None,
    }
}

/// The register that `offset` lies in, unless it is reserved.
pub fn find(table: &'static [Register], offset: usize) -> Option<&'static Register> {
    table.iter().find(|register| register.range().contains(&offset))
}
