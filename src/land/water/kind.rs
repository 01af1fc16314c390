//! The kinds of bodies of water.

use bevy::reflect::Reflect;
use serde::{Deserialize, Serialize};

/// The kind of body that some [`Water`](crate::Water) belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Reflect, Serialize, Deserialize)]
#[non_exhaustive]
pub enum WaterKind {
    /// The sea, and dug ground that the sea has flooded. The very end of a river's mouth counts
    /// too.
    Sea,
    /// Running water.
    River,
    /// One of the generated [lakes](crate::Erosion::lakes), of any size, or a drawn [`Lake`](crate::Lake).
    Lake,
    /// Standing water that edits have made: a [placed pond](crate::Edit::Pond), or a flooded pit or
    /// canal.
    Pond,
}
