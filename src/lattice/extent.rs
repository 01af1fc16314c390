//! The size and topology of a world: wrapping, bounded or endless.

use bevy::{
    math::{I64Vec2, UVec2},
    reflect::Reflect,
};
use serde::{Deserialize, Serialize};

/// A world's size and what happens at its edges. Sizes are in finest cells, and are powers of two.
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::prelude::*};
/// let island = TerrainGenerator::default().with_extent(Extent::bounded(1024)).build()?;
/// assert_eq!(island.height_at(vec2(-1.0, 0.0)), None);
/// # Ok::<(), BevyError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Reflect, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub enum Extent {
    /// A world that tiles seamlessly (a torus), like Minicraft's.
    Wrapping {
        /// The period along X, in cells.
        width: u32,
        /// The period along Z, in cells.
        depth: u32,
    },
    /// A finite world with a corner at the origin. Each side has one more sample than it has cells.
    Bounded {
        /// Cells along X.
        width: u32,
        /// Cells along Z.
        depth: u32,
    },
    /// An infinite world that never repeats.
    Endless,
}

impl Extent {
    /// The most cells on a side of a wrapping or bounded world.
    pub const MAX_SIZE: u32 = 1 << 30;

    /// The greatest lattice coordinate of any sample.
    pub(crate) const MAX_REACH: i64 = 1 << 40;

    /// A square [`Wrapping`](Self::Wrapping) world.
    pub const fn wrapping(size: u32) -> Self {
        Self::Wrapping { width: size, depth: size }
    }

    /// A square [`Bounded`](Self::Bounded) world.
    pub const fn bounded(size: u32) -> Self {
        Self::Bounded { width: size, depth: size }
    }

    /// Cells along X and along Z, or `None` if the world is endless.
    pub const fn cells(self) -> Option<UVec2> {
        match self {
            Self::Wrapping { width, depth } | Self::Bounded { width, depth } => {
                Some(UVec2::new(width, depth))
            }
            Self::Endless => None,
        }
    }

    /// The size of one repeat in cells, or `None` unless the world wraps.
    pub(crate) fn period(self) -> Option<I64Vec2> {
        let cells = self.cells().filter(|_| matches!(self, Self::Wrapping { .. }))?;
        Some(cells.as_i64vec2())
    }

    /// The lattice point at the far corner of the world, or `None` unless the world is bounded.
    pub(crate) fn border(self) -> Option<I64Vec2> {
        let cells = self.cells().filter(|_| matches!(self, Self::Bounded { .. }))?;
        Some(cells.as_i64vec2())
    }

    /// The minimum and maximum corners, as lattice points, of the area that has ground.
    pub(crate) fn limits(self) -> [I64Vec2; 2] {
        // Half of a window's greatest reach, which leaves room for whole chunks and their margins.
        let reach = I64Vec2::splat(Self::MAX_REACH / 2);
        self.border().map_or([-reach, reach], |border| [I64Vec2::ZERO, border])
    }

    /// Clamps a lattice point into a bounded world. Other worlds leave the point unchanged.
    pub(crate) fn clamp(self, point: I64Vec2) -> I64Vec2 {
        self.border().map_or(point, |last| point.clamp(I64Vec2::ZERO, last))
    }

    /// Clamps a lattice point into a bounded world, or wraps it into the first repeat of a wrapping
    /// world.
    pub(crate) fn fold(self, point: I64Vec2) -> I64Vec2 {
        self.period().map_or_else(|| self.clamp(point), |period| point & (period - 1))
    }
}
