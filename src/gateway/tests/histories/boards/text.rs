//! The words and the colour on a display.

use super::content::{Colour, GROUP_WATCHDOG, SIGN_WATCHDOG};
use crate::gateway::tests::histories::judge::Reading;
use crate::protocols::face::{Face, Panel, Rgb};

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Text {
    Dark,
    /// A family without colours has `None`.
    Lit(String, Option<Colour>),
}

impl Reading for Text {
    const DARK: Self = Self::Dark;

    fn read(face: &Face, family: &str) -> Result<Self, String> {
        let words = face.text().split_whitespace().collect::<Vec<_>>().join(" ");
        Ok(Self::new(&words, first_colour(face), family))
    }

    fn is_data(&self) -> bool {
        matches!(self, Self::Lit(words, _) if words != SIGN_WATCHDOG && words != GROUP_WATCHDOG)
    }
}

impl Text {
    /// Whether it has the letter of a block.
    pub fn is_from(&self, letter: char) -> bool {
        matches!(self, Self::Lit(words, _) if words.split(' ').next().unwrap().ends_with(letter))
    }

    pub fn new(words: &str, colour: Option<Colour>, family: &str) -> Self {
        match words {
            "" => Self::Dark,
            _ => Self::Lit(
                words.to_owned(),
                colour.filter(|_| ["am03127", "m500n"].contains(&family)),
            ),
        }
    }
}

fn first_colour(face: &Face) -> Option<Colour> {
    let Panel::Matrix { screens, .. } = face.panels.first()? else { return None };
    let [red, green, _]: Rgb = screens.first()?.rows.first()?.first()?.colour;
    Some(match green {
        _ if green > red => Colour::Green,
        _ if green > red / 3 => Colour::Amber,
        _ => Colour::Red,
    })
}
