//! What someone in front of a simulated sign sees, in terms that any family can be drawn from.

use serde::Serialize;

/// Red, green and blue.
pub type Rgb = [u8; 3];

pub const RED: Rgb = [255, 40, 24];
pub const GREEN: Rgb = [40, 255, 64];
pub const AMBER: Rgb = [255, 150, 0];
pub const YELLOW: Rgb = [255, 225, 20];

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Face {
    /// 0 to 100.
    pub brightness: u8,
    /// The sign's displays. A dot-matrix sign has one.
    pub panels: Vec<Panel>,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub enum Panel {
    /// Dots, showing `screens` in turn; dark with none.
    Matrix { columns: u16, rows: u16, screens: Vec<Screen> },
    /// 7-segment digits. Bits 0 to 6 of a cell are segments a to g, and bit 7 is the point.
    Digits { cells: Vec<u8>, text: String },
    /// 14-, 16- or 17-segment characters, each with whether its point is lit.
    Characters { cells: Vec<(char, bool)> },
    /// Single LEDs in a row, such as a bar.
    Leds { lit: Vec<bool> },
}

#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Screen {
    pub rows: Vec<Vec<Run>>,
    pub motion: Motion,
    pub align: Anchor,
    pub blink: bool,
    pub stay_ms: u32,
}

/// The direction in which a screen moves in. Effects that reveal it in place are `Still`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Motion {
    #[default]
    Still,
    Left,
    Right,
    Up,
    Down,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Anchor {
    #[default]
    Left,
    Centre,
    Right,
}

/// Characters of one look.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Run {
    pub text: String,
    pub colour: Rgb,
    /// The columns that a Latin character takes, with its gap.
    pub advance: u8,
    /// The rows that it takes.
    pub height: u8,
    /// The column at which the run starts, if it does not follow the one before.
    pub column: Option<u16>,
}

impl Face {
    /// The characters on the sign, with a line feed between rows, screens and panels, and no
    /// spaces around a row. Empty when no character is lit.
    pub fn text(&self) -> String {
        let rows: Vec<String> = self.panels.iter().flat_map(Panel::rows).collect();
        let rows: Vec<&str> = rows.iter().map(|row| row.trim()).collect();
        rows.join("\n").trim().to_owned()
    }

    /// The same sign without power.
    pub fn dark(mut self) -> Self {
        for panel in &mut self.panels {
            match panel {
                Panel::Matrix { screens, .. } => screens.clear(),
                Panel::Digits { cells, text } => {
                    cells.fill(0);
                    text.clear();
                }
                Panel::Characters { cells } => cells.fill((' ', false)),
                Panel::Leds { lit } => lit.fill(false),
            }
        }
        self
    }
}

impl Panel {
    fn rows(&self) -> Vec<String> {
        match self {
            Self::Matrix { screens, .. } => (screens.iter().flat_map(|screen| &screen.rows))
                .map(|row| row.iter().map(|run| run.text.as_str()).collect())
                .collect(),
            Self::Digits { text, .. } => vec![text.clone()],
            Self::Characters { cells } => {
                let with_point = |&(c, point): &(char, bool)| [Some(c), point.then_some('.')];
                vec![cells.iter().flat_map(with_point).flatten().collect()]
            }
            Self::Leds { .. } => Vec::new(),
        }
    }
}
