//! One channel of a picture.

use bevy::reflect::Reflect;

/// One of the values of a picture's pixels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Reflect)]
pub enum Channel {
    /// Red, or the grey of a grey picture.
    Red,
    /// Green, or the grey of a grey picture.
    Green,
    /// Blue, or the grey of a grey picture.
    Blue,
    /// Alpha.
    Alpha,
}

/// Its name for [`ImportOptions::with_channel`](super::ImportOptions::with_channel).
impl From<Channel> for String {
    fn from(channel: Channel) -> Self {
        format!("{channel:?}").to_lowercase()
    }
}

impl Channel {
    /// Its place in a pixel of so many values: grey, grey and alpha, RGB or RGBA.
    #[cfg(feature = "render")]
    pub(crate) fn place_among(self, values: usize) -> Option<usize> {
        match self {
            Self::Alpha => values.is_multiple_of(2).then_some(values - 1),
            _ => Some(if values < 3 { 0 } else { self as usize }),
        }
    }
}
