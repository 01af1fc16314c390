//! Exports of heightmaps, images and meshes from the editor: the controls, and writing the files.

use std::path::Path;

use bevy::prelude::*;
use bevy_egui::egui::Ui;

use super::{
    FileTaskOutput, FilesTab,
    platform::{self, store},
    with_ending, written,
};
use crate::{
    editor::{
        bands, minimap,
        widgets::{button, dropdown, power_of_two},
    },
    export::Picture,
    formats::{self, FileError},
    job::Job,
    lattice::{Heightmap, SampleWindow},
    meshing::Triangulation,
    terrain::Terrain,
};

/// How far an exported mesh may deviate from the ground in height, as a fraction of a cell's width.
const MESH_HEIGHT_TOLERANCE: f32 = 0.1;
/// How far an exported mesh's vertex colours may deviate from the ground's colours.
const MESH_COLOR_TOLERANCE: f32 = 0.03;

/// The kind of file that the Export button writes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum ExportKind {
    /// A heightmap. The string is the file's extension, which chooses the format.
    Heights(&'static str),
    /// An image of the terrain. The string ends the file's name, as in `normal.png`.
    Picture(Picture, &'static str),
    Mesh,
}

impl FilesTab {
    pub(super) fn export_rows(&mut self, ui: &mut Ui, path: &Path, terrain: &Terrain, eye: Vec2) {
        let exports = [
            (ExportKind::Heights("png"), "heights, 16-bit PNG"),
            (ExportKind::Heights("r16"), "heights, RAW 16"),
            (ExportKind::Heights("r32"), "heights, RAW 32"),
            (ExportKind::Heights("exr"), "heights, EXR"),
            (ExportKind::Picture(Picture::Color, "colour.png"), "colours"),
            (ExportKind::Picture(Picture::Normal, "normal.png"), "normal map"),
            (ExportKind::Picture(Picture::Hillshade, "hillshade.png"), "hillshade"),
            (ExportKind::Mesh, "mesh, glTF"),
        ];
        dropdown(ui, "Export", &mut self.export, exports, "What the file holds");
        let most = match self.export {
            ExportKind::Mesh => platform::MAX_EXPORT_CELLS.min(Triangulation::MAX_SIDE - 1),
            _ => platform::MAX_EXPORT_CELLS,
        };
        self.export_size = self.export_size.min(most);
        let tip = "The most cells along the longer side";
        power_of_two(ui, "Size", &mut self.export_size, 64..=most, tip);
        if button(ui, "Export", "Write the area of the minimap to a file") {
            let window = minimap::overview(terrain, eye, self.export_size);
            let (terrain, path, export) = (terrain.clone(), path.to_owned(), self.export);
            self.start(async move |job| write_export(&terrain, window, export, &path, &job).await);
        }
    }
}

async fn write_export(
    terrain: &Terrain,
    window: SampleWindow,
    export: ExportKind,
    path: &Path,
    job: &Job,
) -> Result<FileTaskOutput, FileError> {
    terrain.check_window(window)?;
    let terrain = &*terrain.covering(window.rect());
    match export {
        ExportKind::Picture(picture, ending) => {
            let path = with_ending(path, ending);
            let pixels =
                bands::gather(terrain, window, job, |band| picture.render(terrain, band)).await?;
            let row = |z: u32, row: &mut [_]| {
                row.copy_from_slice(&pixels[z as usize * row.len()..][..row.len()])
            };
            store(&path, |out| formats::write_rgb_png(out, window.size, row, job))
                .map(|()| written(&path, ""))
        }
        ExportKind::Mesh => {
            let cell = terrain.cell_size().min_element() as f32 * window.step() as f32;
            let settings = Triangulation::within(MESH_HEIGHT_TOLERANCE * cell)
                .with_color_tolerance(MESH_COLOR_TOLERANCE);
            // A wrapping world gets one more row and column, so that copies of the mesh tile.
            let wraps = terrain.extent().period().is_some();
            let window = SampleWindow { size: window.size + u32::from(wraps), ..window };
            let settings = settings.with_seamless(wraps);
            let mesh = terrain.triangulate_in_steps(window, &settings, job).await?;
            let path = with_ending(path, "glb");
            store(&path, |out| mesh.write_glb_to(out))
                .map(|()| written(&path, &format!(": {} triangles", mesh.triangles.len())))
        }
        ExportKind::Heights(extension) => {
            let path = with_ending(path, &format!("heights.{extension}"));
            let heights = bands::gather(terrain, window, job, |band| terrain.heights(band)).await?;
            let heights = Heightmap::new(window.size.x, window.size.y, heights)?;
            let export = formats::HeightmapExport::new(&path, &heights, None)?;
            let exported = store(&path, |out| export.write(out, job))?;
            let (UVec2 { x, y }, range) = (window.size, exported.scale.unwrap_or(exported.range));
            let remark = format!(": {x} × {y} samples, from {} to {} m", range.min, range.max);
            Ok(written(&path, &remark))
        }
    }
}
