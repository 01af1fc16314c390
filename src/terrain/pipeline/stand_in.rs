//! Stand-in (placeholder) land: an endless world as it is before erosion, which is drawn until the
//! real land is ready.

use std::sync::Arc;

use bevy::math::{DVec3, Vec3Swizzles};

use super::{GeneratedLand, water::InlandWaterStorage};
use crate::{
    land::{
        diamond_square::{BaseLattice, DiamondSquare, EndlessHeightSource},
        water::MoistureSource,
    },
    lattice::{HeightRange, SampleWindow},
};

/// The least height of a viewer above stand-in land, in metres.
const EYE_HEIGHT: f64 = 1.5;
/// The radius of the level floor under a viewer, in the mesh's cells. It is more than a cell's
/// diagonal, so that the whole triangle under the viewer is on the floor.
const FLOOR_CELLS: f64 = 1.5;
/// The slope (rise over run) at which stand-in land may rise around that floor.
const BOWL_SLOPE: f64 = 0.4;

/// An endless lattice whose values a function computes, window by window.
struct ComputedLattice<F>(HeightRange, F);

impl<F: Fn(SampleWindow) -> Vec<f32> + Send + Sync> EndlessHeightSource for ComputedLattice<F> {
    fn fill(&self, window: SampleWindow, out: &mut [f32], stride: usize) {
        for (out, row) in out.chunks_mut(stride).zip((self.1)(window).chunks(window.width())) {
            out[..row.len()].copy_from_slice(row);
        }
    }

    fn range(&self) -> HeightRange {
        self.0
    }
}

impl GeneratedLand {
    /// This land without erosion, rivers or lakes, to be meshed at `lod`. Gives `None` unless the
    /// world is endless and eroded.
    ///
    /// A viewer in a real valley would be inside the uneroded mountain, so the land is cut down to
    /// a bowl under each of `eyes`, which are in world metres.
    pub(crate) fn stand_in(&self, eyes: Vec<DVec3>, lod: u8) -> Option<Self> {
        let (inputs, range, cell_size) = (self.endless()?.inputs(), self.range(), self.cell_size());
        let kernel = |source: Arc<dyn EndlessHeightSource>| {
            self.height_fn.interpolating(BaseLattice::Endless(source))
        };
        let finest = |source: Arc<dyn EndlessHeightSource>| DiamondSquare {
            amplitudes: Vec::new(),
            ..kernel(source)
        };

        let (for_heights, for_moisture) = (inputs.clone(), inputs.clone());
        let uneroded = move |window: SampleWindow| for_heights.uneroded(window);
        let uneroded = kernel(Arc::new(ComputedLattice(range, uneroded)));
        let floor = FLOOR_CELLS * cell_size.max_element() * f64::from(1 << lod);
        let heights = move |window: SampleWindow| {
            let mut heights = uneroded.heights(window);
            for eye in &eyes {
                for (height, point) in heights.iter_mut().zip(window.points()) {
                    let outside =
                        (eye.xz().distance(point.as_dvec2() * cell_size) - floor).max(0.0);
                    let bowl = (eye.y - EYE_HEIGHT + BOWL_SLOPE * outside) as f32;
                    *height = height.min(bowl).max(range.min);
                }
            }
            heights
        };
        let moisture = move |window: SampleWindow| for_moisture.moisture.undrained(window);
        let moisture = finest(Arc::new(ComputedLattice(HeightRange::new(0.0, 1.0), moisture)));
        Some(Self {
            height_fn: self.height_fn.only(finest(Arc::new(ComputedLattice(range, heights)))),
            moisture: MoistureSource::Drained(moisture),
            water: InlandWaterStorage::None,
            nominal_range: self.nominal_range,
            coarse_bounds: None,
            coarse_samples: None,
        })
    }
}
