//! Exports top-down images of the terrain: a colour map, a normal map or a hillshade.

use std::path::Path;

use bevy::{
    color::{ColorToComponents, ColorToPacked, LinearRgba, Srgba},
    math::Vec3,
};

use crate::{
    formats::{self, FileError, SeekableWriter},
    job::Job,
    lattice::SampleWindow,
    terrain::{BaseSurfaceSamples, Terrain},
};

/// The number of image rows rendered at a time, so that memory use does not grow with the image's
/// height.
const BAND_ROWS: u32 = 64;

/// What a top-down image of the terrain shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Picture {
    /// The palette's colours, unlit, in sRGB.
    Color,
    /// A normal map in OpenGL's convention: red is +X, green is -Z (towards the top of the image),
    /// and blue is +Y.
    Normal,
    /// Shaded relief in grey, lit from the top left of the image.
    Hillshade,
}

impl Terrain {
    /// Writes a top-down image of `window` as an 8-bit PNG, with one pixel for each sample. A
    /// failure leaves any old file intact.
    ///
    /// ```no_run
    /// # use {bevy::prelude::*, bevy_diamond_square::{Job, Picture, prelude::*}};
    /// # let terrain = TerrainGenerator::default().build()?;
    /// let world = SampleWindow::new(1024, 1024).with_lod(2);
    /// terrain.export_picture("map.png", world, Picture::Color, &Job::default())?;
    /// # Ok::<(), BevyError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the window is invalid, the file cannot be written, or the job is cancelled.
    pub fn export_picture(
        &self,
        path: impl AsRef<Path>,
        window: SampleWindow,
        picture: Picture,
        job: &Job,
    ) -> Result<(), FileError> {
        self.check_window(window)?;
        formats::write_atomically(path.as_ref(), |out| picture.write_png(self, out, window, job))
    }

    /// The bytes that [`export_picture`](Self::export_picture) would write, for a browser or a
    /// network.
    ///
    /// # Errors
    ///
    /// If the window is invalid, or the job is cancelled.
    pub fn export_picture_bytes(
        &self,
        window: SampleWindow,
        picture: Picture,
        job: &Job,
    ) -> Result<Vec<u8>, FileError> {
        self.check_window(window)?;
        Ok(formats::in_memory(|out| picture.write_png(self, out, window, job))?.0)
    }
}

impl Picture {
    fn write_png(
        self,
        terrain: &Terrain,
        out: &mut dyn SeekableWriter,
        window: SampleWindow,
        job: &Job,
    ) -> Result<(), FileError> {
        let terrain = &*terrain.covering(window.rect());
        // `_held` keeps the eroded land under the current band of rows in the cache.
        // Preparing fails only if the job is cancelled, which the PNG writer then reports.
        let (mut band, mut _held) = (Vec::new(), None);
        let row = |row: u32, pixels: &mut [[u8; 3]]| {
            if row.is_multiple_of(BAND_ROWS) {
                let rows = BAND_ROWS.min(window.size.y - row);
                let rows = window.rows(row, rows);
                _held = terrain.prepare_now(rows.grown(1), job).ok();
                band = match _held {
                    Some(_) => self.render(terrain, rows),
                    None => vec![[0; 3]; rows.samples()],
                };
            }
            let start = (row % BAND_ROWS) as usize * window.width();
            pixels.copy_from_slice(&band[start..][..window.width()]);
        };
        formats::write_rgb_png(out, window.size, row, job)
    }

    /// Renders a top-down image of `window` as row-major RGB pixels, one for each sample.
    pub(crate) fn render(self, terrain: &Terrain, window: SampleWindow) -> Vec<[u8; 3]> {
        let surface = BaseSurfaceSamples::new(terrain, window, 1).into_surface(terrain);
        let byte = |share: f32| (share * 255.0).round() as u8;
        match self {
            Self::Color => {
                let srgb = |color| Srgba::from(LinearRgba::from_f32_array(color));
                surface
                    .colors(terrain)
                    .into_iter()
                    .map(|c| srgb(c).to_u8_array_no_alpha())
                    .collect()
            }
            Self::Normal => {
                let encode = |[x, y, z]: [f32; 3]| [x, -z, y].map(|part| byte(0.5 + 0.5 * part));
                surface.normals().into_iter().map(encode).collect()
            }
            Self::Hillshade => {
                let sun = Vec3::new(-0.5, std::f32::consts::FRAC_1_SQRT_2, -0.5);
                surface.normals().into_iter().map(|n| [byte(sun.dot(n.into())); 3]).collect()
            }
        }
    }
}
