//! Exports: their rows, and their files.

use std::path::Path;

use bevy::prelude::*;
use bevy_egui::egui::Ui;

use super::{
    Done, Files,
    platform::{self, store},
    sibling, written,
};
use crate::{
    editor::{
        bands, minimap,
        widgets::{choice, power_of_two},
    },
    formats::{self, FileError},
    job::Job,
    lattice::{Heightmap, SampleWindow},
    storage::Picture,
    terrain::{Terrain, Triangulation},
};

/// How closely an exported mesh follows the ground: in height as a share of its cells, and in colour.
const MESH_TOLERANCES: [f32; 2] = [0.1, 0.03];

/// What an export holds.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Export {
    /// Heights, with the file's extension.
    Heights(&'static str),
    /// A picture, with the end of the file's name.
    Picture(Picture, &'static str),
    Mesh,
}

impl Files {
    pub(super) fn export_rows(&mut self, ui: &mut Ui, path: &Path, terrain: &Terrain, eye: Vec2) {
        let exports = [
            (Export::Heights("png"), "heights, 16-bit PNG"),
            (Export::Heights("r16"), "heights, RAW 16"),
            (Export::Heights("r32"), "heights, RAW 32"),
            (Export::Heights("exr"), "heights, EXR"),
            (Export::Picture(Picture::Color, "colour.png"), "colours"),
            (Export::Picture(Picture::Normal, "normal.png"), "normal map"),
            (Export::Picture(Picture::Hillshade, "hillshade.png"), "hillshade"),
            (Export::Mesh, "mesh, glTF"),
        ];
        choice(ui, "Export", &mut self.export, exports, "What the file holds");
        let most = match self.export {
            Export::Mesh => platform::MOST_CELLS.min(Triangulation::MAX_SIDE - 1),
            _ => platform::MOST_CELLS,
        };
        self.export_size = self.export_size.min(most);
        power_of_two(
            ui,
            "Size",
            &mut self.export_size,
            64..=most,
            "The most cells along the longer side",
        );
        if ui.button("Export").on_hover_text("Write the area of the minimap").clicked() {
            let window = minimap::overview(terrain, eye, self.export_size);
            let (terrain, path, export) = (terrain.clone(), path.to_owned(), self.export);
            self.start(
                |job| async move { write_export(&terrain, window, export, &path, &job).await },
            );
        }
    }
}

async fn write_export(
    terrain: &Terrain,
    window: SampleWindow,
    export: Export,
    path: &Path,
    job: &Job,
) -> Result<Done, FileError> {
    terrain.check_window(window)?;
    match export {
        Export::Picture(picture, ending) => {
            let path = sibling(path, ending);
            let pixels =
                bands::gather(terrain, window, job, |band| terrain.pixels(band, picture)).await?;
            let row = |z: u32, row: &mut [_]| {
                row.copy_from_slice(&pixels[z as usize * row.len()..][..row.len()])
            };
            store(&path, |out| formats::write_rgb_png(out, window.size, row, job))
                .map(|()| written(&path, ""))
        }
        Export::Mesh => {
            let cell = terrain.cell_size().min_element() as f32 * window.step() as f32;
            let settings = Triangulation::within(MESH_TOLERANCES[0] * cell)
                .with_color_tolerance(MESH_TOLERANCES[1]);
            // With the first samples of the next repeat, copies of a wrapping world meet.
            let wraps = terrain.extent().period().is_some();
            let window = SampleWindow { size: window.size + u32::from(wraps), ..window };
            let settings = settings.with_seamless(wraps);
            let mesh = terrain.triangulate_in_steps(window, &settings, job).await?;
            let path = sibling(path, "glb");
            store(&path, |out| mesh.write_glb_to(out))
                .map(|()| written(&path, &format!(": {} triangles", mesh.triangles.len())))
        }
        Export::Heights(extension) => {
            let path = sibling(path, &format!("heights.{extension}"));
            let heights = heights(terrain, window, job).await?;
            let export = formats::Export::new(&path, &heights, None)?;
            let exported = store(&path, |out| export.write(out, job))?;
            let (size, range) = (window.size, exported.scale.unwrap_or(exported.range));
            Ok(written(
                &path,
                &format!(
                    ": {} × {} samples, from {} to {} m",
                    size.x, size.y, range.min, range.max
                ),
            ))
        }
    }
}

async fn heights(
    terrain: &Terrain,
    window: SampleWindow,
    job: &Job,
) -> Result<Heightmap, FileError> {
    let band = |band: SampleWindow| {
        let mut heights = vec![0.0; band.samples()];
        terrain.fill(band, &mut heights);
        heights
    };
    Ok(Heightmap::new(
        window.size.x,
        window.size.y,
        bands::gather(terrain, window, job, band).await?,
    )?)
}
