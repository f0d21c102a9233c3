//! A picture as the four planes of a custom graphic.

use super::render::COLUMNS;
use crate::protocols::maintenance::Picture;

const ROWS: usize = 7;

/// Red 1, red 2, green 1 and green 2: a channel of the picture, and the level from which it lights
/// that plane. A dim dot has the first plane of its colour, and a bright one has both.
const PLANES: [(usize, u8); 4] = [(0, 64), (0, 192), (1, 64), (1, 192)];

/// Each plane row by row, with bit 7 of a byte leftmost.
pub fn planes(picture: &Picture) -> Result<Vec<u8>, String> {
    let Picture { width, height, .. } = *picture;
    if width > COLUMNS || height > ROWS {
        return Err(format!(
            "the picture is {width} by {height}, and the sign {COLUMNS} by {ROWS}"
        ));
    }
    let mut bytes = Vec::new();
    for (channel, level) in PLANES {
        for y in 0..ROWS {
            let lit = |x| u8::from(picture.dot(x, y)[channel] >= level);
            let byte = |left| (left..left + 8).fold(0, |byte, x| byte << 1 | lit(x));
            bytes.extend((0..COLUMNS).step_by(8).map(byte));
        }
    }
    Ok(bytes)
}
