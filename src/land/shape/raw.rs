//! The settings of the raw diamond-square terrain that shaping starts from.

use crate::lattice::{Extent, SampleWindow};

/// The samples along the longer side of the coarse survey that finds a seed's shoreline and
/// summits.
const SURVEY_SIDE: u32 = 64;

/// The settings of the unshaped diamond-square terrain, to which a [`Shape`](super::Shape) is
/// calibrated.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FractalParams {
    pub seed: u64,
    pub extent: Extent,
    pub feature_size: u32,
    pub height_scale: f32,
    pub sea_level: f32,
}

impl FractalParams {
    /// A coarse window for gathering height statistics. It covers the whole of a finite world, or
    /// many features of an endless world.
    pub fn survey(self) -> SampleWindow {
        let Some(cells) = self.extent.cells() else {
            let lod = self.feature_size.ilog2().saturating_sub(1);
            return SampleWindow::new(SURVEY_SIDE, SURVEY_SIDE).with_lod(lod as u8);
        };
        let lod = SampleWindow::lod_to_fit(cells.max_element(), SURVEY_SIDE);
        let size = (cells >> lod) + 1;
        SampleWindow::new(size.x, size.y).with_lod(lod)
    }
}
