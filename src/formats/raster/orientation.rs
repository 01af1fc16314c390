//! Rotates a raster in quarter turns and flips it, so that north or the top of the image comes
//! first.

use bevy::math::{BVec2, DVec2, UVec2, Vec2Swizzles};

use super::Raster;
use crate::formats::georeference::GeoTransform;

/// The largest remaining rotation from north, in degrees, that gives no warning.
const MAX_SILENT_ROTATION: f64 = 1.0;

impl Raster {
    /// Reorders the samples so that rows run from north to south and columns from west to east. A
    /// raster without a georeference follows its TIFF or Exif orientation code instead.
    pub(super) fn orient_north_up(&mut self) {
        let Some(mut transform) = self.geo.transform else {
            let code = self.orientation;
            let flips = BVec2::new([2, 3, 6, 7].contains(&code), [3, 4, 7, 8].contains(&code));
            return self.reorient((5..=8).contains(&code), flips);
        };
        // Some tools write the identity transform for a raster that has no real georeference.
        if transform
            == (GeoTransform { across: DVec2::X, down: DVec2::Y, corner: Some(DVec2::ZERO) })
        {
            return;
        }
        let swaps = transform.across.y.abs() > transform.across.x.abs();
        if swaps {
            (transform.across, transform.down) = (transform.down, transform.across);
        }
        let flips = BVec2::new(transform.across.x < 0.0, transform.down.y > 0.0);
        self.reorient(swaps, flips);
        let signs = DVec2::select(flips, -DVec2::ONE, DVec2::ONE);
        let corner = transform.at(DVec2::select(flips, self.size.as_dvec2(), DVec2::ZERO));
        self.geo.transform = Some(GeoTransform {
            across: signs.x * transform.across,
            down: signs.y * transform.down,
            corner,
        });

        let degrees = libm::atan(transform.across.y / transform.across.x).to_degrees().abs();
        if degrees > MAX_SILENT_ROTATION {
            self.assumptions.push(format!("the map is rotated {degrees:.0}° from north, and was left so; `gdalwarp` can rotate it"));
        }
    }

    /// Transposes the raster if `swaps` is set, and then mirrors it along the axes in `flips`.
    fn reorient(&mut self, swaps: bool, flips: BVec2) {
        if swaps {
            let (width, samples) = (self.size.x as usize, std::mem::take(&mut self.samples));
            self.samples =
                (0..width).flat_map(|x| samples.iter().skip(x).step_by(width)).copied().collect();
            self.size = self.size.yx();
        }
        flip(&mut self.samples, self.size, flips);
    }
}

/// Mirrors row-major samples: `flips.x` reverses each row, and `flips.y` the order of the rows.
pub(super) fn flip(samples: &mut [f32], size: UVec2, flips: BVec2) {
    // Reversing the whole slice flips both axes, so the rows may need to be reversed back.
    if flips.y {
        samples.reverse();
    }
    if flips.x != flips.y {
        samples.chunks_exact_mut(size.x as usize).for_each(<[f32]>::reverse);
    }
}
