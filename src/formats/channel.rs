//! Selects a colour channel of an image.

use bevy::reflect::Reflect;

/// A colour channel of an image, or its alpha channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Reflect)]
pub enum Channel {
    /// The red channel, or the only colour channel of a greyscale image.
    Red,
    /// The green channel, or the only colour channel of a greyscale image.
    Green,
    /// The blue channel, or the only colour channel of a greyscale image.
    Blue,
    /// The alpha (opacity) channel.
    Alpha,
}

/// Gives the channel's name as [`ImportOptions::with_channel`](super::ImportOptions::with_channel)
/// takes it, such as `red`.
impl From<Channel> for String {
    fn from(channel: Channel) -> Self {
        format!("{channel:?}").to_lowercase()
    }
}

impl Channel {
    /// The index of this channel in a pixel that has `channels` values: 1 for grey, 2 for grey and
    /// alpha, 3 for RGB or 4 for RGBA. `None` if the pixel lacks alpha and this is `Alpha`.
    #[cfg(feature = "render")]
    pub(crate) fn index_in_pixel(self, channels: usize) -> Option<usize> {
        match self {
            Self::Alpha => channels.is_multiple_of(2).then_some(channels - 1),
            _ => Some(if channels < 3 { 0 } else { self as usize }),
        }
    }
}
