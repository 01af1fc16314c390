//! The settings for chunk streaming: view distance, LOD quality, frame budget, layers and shadows.

use std::ops::RangeInclusive;

use bevy::{
    camera::visibility::RenderLayers,
    light::{NotShadowCaster, NotShadowReceiver},
    math::DVec2,
    prelude::*,
};

use crate::{
    builders::builders,
    error::{SettingsError, check_range},
    lattice::SampleWindow,
};

/// How the ground's chunks are streamed and drawn. No setting here changes the heights.
///
/// Invalid values are logged once, and the last valid ones stay in force.
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::{Coverage, prelude::*}};
/// let nearby = Coverage::Around { view_distance: 5000.0 };
/// App::new().insert_resource(TerrainStreaming::default().with_coverage(nearby).with_quality(0.5));
/// ```
#[derive(Resource, Clone, Debug, PartialEq, Reflect)]
#[type_path = "bevy_diamond_square::streaming::settings"]
#[reflect(Resource, Default)]
#[non_exhaustive]
pub struct TerrainStreaming {
    /// Which land is loaded. Default: 30 km around the viewers.
    pub coverage: Coverage,
    /// The LOD bias, from 0.25 to 4. At 1, a cell's width is at most an 80th of its distance from
    /// the viewer. At 2 it is half that, for four times the triangles. Default: 1, which alone
    /// follows [`TerrainQuality`](crate::TerrainQuality): it acts as 0.5 at low and 1.5 at high.
    pub quality: f32,
    /// The most chunks that are built, spawned and uploaded in one frame, from 4 to 4,096. Only the
    /// few coarse chunks that fill the view after a teleport may exceed it. Default: 32.
    pub chunks_per_frame: u32,
    /// Freezes streaming, so that chunks follow neither the viewers nor the terrain. Default:
    /// false.
    pub paused: bool,
    /// Whether the ground, water, scatter and plants are drawn. While hidden, as for an indoor
    /// scene, they still stream and collide, but cannot be picked. Default: true.
    pub visible: bool,
    /// The render layers of the ground, the water and the plants. Default: layer 0.
    pub render_layers: RenderLayers,
    /// Whether the ground casts shadows. Default: true.
    pub casts_shadows: bool,
    /// Whether shadows fall on the ground and on rivers. Default: true.
    pub receives_shadows: bool,
}

/// Which land is loaded.
#[derive(Clone, Copy, Debug, PartialEq, Reflect)]
#[non_exhaustive]
pub enum Coverage {
    /// All land near any viewer, at a level of detail that falls with distance.
    Around {
        /// The horizontal distance from a viewer, in metres, within which land is always loaded. In
        /// an endless world with erosion, the limit is 1,024 cells of the eroded lattice: a greater
        /// distance is logged as an error and clamped.
        view_distance: f32,
    },
    /// One area at one level of detail, wherever the viewers are. It is rounded out to whole
    /// chunks, and cut to [`MAX_FIXED_CELLS`](Self::MAX_FIXED_CELLS) a side.
    Fixed {
        /// The low corner in world metres.
        min: DVec2,
        /// The high corner in world metres.
        max: DVec2,
        /// Vertices are `2^lod` finest cells apart.
        lod: u8,
    },
}

impl Coverage {
    /// The most cells on a side of a [`Fixed`](Self::Fixed) area: 34 million triangles in all.
    pub const MAX_FIXED_CELLS: u32 = 4096;

    pub(crate) fn view_distance(self) -> Option<f32> {
        match self {
            Self::Around { view_distance } => Some(view_distance),
            Self::Fixed { .. } => None,
        }
    }
}

impl Default for TerrainStreaming {
    fn default() -> Self {
        Self {
            coverage: Coverage::Around { view_distance: 30_000.0 },
            quality: 1.0,
            chunks_per_frame: 32,
            paused: false,
            visible: true,
            render_layers: RenderLayers::default(),
            casts_shadows: true,
            receives_shadows: true,
        }
    }
}

impl TerrainStreaming {
    pub(crate) const QUALITY: RangeInclusive<f32> = 0.25..=4.0;
    pub(crate) const VIEW_DISTANCE: RangeInclusive<f32> = 1.0..=1e7;

    builders! {
        with_coverage(coverage: Coverage);
        with_quality(quality: f32);
        with_chunks_per_frame(chunks_per_frame: u32);
        with_visible(visible: bool);
        with_render_layers(render_layers: RenderLayers);
        with_casts_shadows(casts_shadows: bool);
        with_receives_shadows(receives_shadows: bool);
    }

    /// Checks every setting.
    ///
    /// # Errors
    ///
    /// Names the first invalid field, its value and the nearest valid one.
    pub fn validate(&self) -> Result<(), SettingsError> {
        check_range("quality", self.quality, Self::QUALITY)?;
        check_range("chunks_per_frame", self.chunks_per_frame, 4..=4096)?;
        match self.coverage {
            Coverage::Around { view_distance } => {
                check_range("coverage.view_distance", view_distance, Self::VIEW_DISTANCE)
            }
            Coverage::Fixed { min, max, lod } => {
                check_range("coverage.lod", lod, 0..=SampleWindow::MAX_LOD - 1)?;
                check_range("coverage.min.x", min.x, -1e15..=1e15)?;
                check_range("coverage.min.y", min.y, -1e15..=1e15)?;
                check_range("coverage.max.x", max.x, min.x..=1e15)?;
                check_range("coverage.max.y", max.y, min.y..=1e15)
            }
        }
    }

    /// Whether both settings have the same render layers and shadow flags.
    pub(super) fn draws_like(&self, other: &Self) -> bool {
        (&self.render_layers, self.casts_shadows, self.receives_shadows)
            == (&other.render_layers, other.casts_shadows, other.receives_shadows)
    }

    /// Sets the render layers and shadow components of a chunk's entity, or of its water's.
    pub(super) fn apply_to(&self, entity: &mut EntityCommands) {
        entity.try_insert(self.render_layers.clone());
        match self.casts_shadows {
            true => entity.try_remove::<NotShadowCaster>(),
            false => entity.try_insert(NotShadowCaster),
        };
        match self.receives_shadows {
            true => entity.try_remove::<NotShadowReceiver>(),
            false => entity.try_insert(NotShadowReceiver),
        };
    }
}
