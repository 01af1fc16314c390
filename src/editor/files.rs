//! Loading, saving and exporting, away from the main thread.

use std::{
    path::{Path, PathBuf},
    time::Duration,
};

use bevy::prelude::*;
use bevy_egui::egui::Ui;

use super::{
    Notice, minimap,
    sculpt::Sculpting,
    widgets::{choice, power_of_two, row, text},
};
use crate::{
    formats::{self, FileError, ImportOptions},
    generator::TerrainGenerator,
    job::{Background, HAS_THREADS, Job},
    land::guides::{Guide, LandMask},
    lattice::{Heightmap, SampleWindow},
    storage::{Picture, SavedWorld},
    terrain::{Terrain, Triangulation},
};

/// How closely an exported mesh follows the ground: in height as a share of its cells, and in colour.
const MESH_TOLERANCES: [f32; 2] = [0.1, 0.03];

/// What an export holds.
#[derive(Clone, Copy, PartialEq)]
enum Export {
    /// Heights, with the file's extension.
    Heights(&'static str),
    /// A picture, with the end of the file's name.
    Picture(Picture, &'static str),
    Mesh,
}

/// What finished work leaves to be done.
enum Done {
    Written(String),
    World(PathBuf, Box<SavedWorld>),
    Settings(PathBuf, Box<TerrainGenerator>),
    Stamp(PathBuf, Heightmap),
    Coast(PathBuf, Guide),
}

#[derive(Resource)]
pub(super) struct Files {
    export: Export,
    export_size: u32,
    work: Option<(Job, Background<Result<Done, FileError>>)>,
}

impl Default for Files {
    fn default() -> Self {
        Self { export: Export::Heights("png"), export_size: 2048, work: None }
    }
}

impl Files {
    pub fn progress(&self) -> Option<f32> {
        self.work.as_ref().map(|(job, _)| job.progress())
    }

    fn start(&mut self, work: impl FnOnce(&Job) -> Result<Done, FileError> + Send + 'static) {
        let job = Job::default();
        let worker = job.clone();
        self.work = Some((job, Background::start(HAS_THREADS, async move { work(&worker) })));
    }

    pub fn page(
        &mut self,
        ui: &mut Ui,
        path: &mut PathBuf,
        terrain: &Terrain,
        eye: Vec2,
        notice: &mut Notice,
    ) {
        let tip = "A saved world, a .terrain.ron file or a heightmap";
        if let Some(entered) = row(ui, "File", tip, |ui| text(ui, &path.to_string_lossy(), 180.0)) {
            // File managers put quotes around a copied path.
            *path = entered.trim().trim_matches('"').into();
        }
        ui.add_enabled_ui(self.work.is_none() && !terrain.is_empty(), |ui| {
            self.world_buttons(ui, path, terrain, notice);
            ui.weak("Or drop a file on the window.");
            ui.horizontal(|ui| self.picture_buttons(ui, path, terrain, eye));
            ui.separator();
            self.export_rows(ui, path, terrain, eye);
        });
        if let Some((job, _)) = &self.work
            && ui.button("Cancel").clicked()
        {
            job.cancel();
        }
    }

    fn world_buttons(&mut self, ui: &mut Ui, path: &Path, terrain: &Terrain, notice: &mut Notice) {
        ui.horizontal(|ui| {
            if ui
                .button("Save")
                .on_hover_text("Write the settings and the edits to a .world file")
                .clicked()
            {
                // The name may be that of a heightmap that was just loaded, which must survive.
                let (saved, path) = (terrain.save(), sibling(path, "world"));
                self.start(move |_| saved?.write(&path).map(|()| written(&path, "")));
            }
            if ui.button("Load").on_hover_text("Open the file, whichever kind it is").clicked() {
                self.open(path.to_owned());
            }
            if ui
                .button("Save settings")
                .on_hover_text("Write a .terrain.ron file, without edits")
                .clicked()
            {
                let (terrain, path) = (terrain.clone(), sibling(path, "terrain.ron"));
                self.start(move |_| terrain.generator().write(&path).map(|()| written(&path, "")));
            }
            if ui
                .button("Copy settings")
                .on_hover_text("Copy the text of a .terrain.ron file")
                .clicked()
            {
                ui.ctx().copy_text(terrain.generator().to_ron());
                notice.tell(Ok::<_, FileError>("Copied the settings".into()));
            }
        });
    }

    fn picture_buttons(&mut self, ui: &mut Ui, path: &Path, terrain: &Terrain, eye: Vec2) {
        let shares = |path: &Path| {
            let mut heights = formats::import(path, &ImportOptions::default())?.heights;
            heights.normalize();
            Ok::<_, FileError>(heights)
        };
        if ui.button("Load as stamp").on_hover_text("Give a heightmap to the Stamp tool").clicked()
        {
            let path = path.to_owned();
            self.start(move |_| Ok(Done::Stamp(path.clone(), shares(&path)?)));
        }
        let tip = "Stretch a picture over the area of the minimap: light is land, and dark is sea";
        if ui.button("Load as coast").on_hover_text(tip).clicked() {
            let (path, window) = (path.to_owned(), minimap::overview(terrain, eye, 8192));
            let [first, last] = [window.origin, window.last()].map(|point| terrain.metres(point));
            self.start(move |_| {
                let mask = LandMask::from_heights(&shares(&path)?, 0.5);
                Ok(Done::Coast(
                    path,
                    Guide::Coast {
                        mask,
                        position: first.midpoint(last),
                        size: (last - first).as_vec2(),
                    },
                ))
            });
        }
    }

    fn export_rows(&mut self, ui: &mut Ui, path: &Path, terrain: &Terrain, eye: Vec2) {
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
        let most = if self.export == Export::Mesh { Triangulation::MAX_SIDE - 1 } else { 8192 };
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
            self.start(move |job| write_export(&terrain, window, export, &path, job));
        }
    }

    fn open(&mut self, path: PathBuf) {
        self.start(move |_| {
            let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
            Ok(match extension.to_str() {
                Some("world") => Done::World(path.clone(), SavedWorld::read(path)?.into()),
                Some("ron") => Done::Settings(path.clone(), TerrainGenerator::read(path)?.into()),
                _ => {
                    let imported = formats::import(&path, &ImportOptions::default())?;
                    Done::Settings(path, TerrainGenerator::from_imported(imported).into())
                }
            })
        });
    }
}

/// The file beside `path` that has its name up to the first dot, and another ending.
fn sibling(path: &Path, ending: &str) -> PathBuf {
    if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(ending)) {
        return path.to_owned();
    }
    let name = path.file_prefix().unwrap_or("terrain".as_ref()).to_string_lossy();
    path.with_file_name(format!("{name}.{ending}"))
}

fn written(path: &Path, remark: &str) -> Done {
    Done::Written(format!("Saved {}{remark}", path.display()))
}

fn write_export(
    terrain: &Terrain,
    window: SampleWindow,
    export: Export,
    path: &Path,
    job: &Job,
) -> Result<Done, FileError> {
    match export {
        Export::Picture(picture, ending) => {
            let path = sibling(path, ending);
            terrain.export_picture(&path, window, picture, job).map(|()| written(&path, ""))
        }
        Export::Mesh => {
            let cell = terrain.cell_size().min_element() as f32 * window.step() as f32;
            let settings = Triangulation::within(MESH_TOLERANCES[0] * cell)
                .with_color_tolerance(MESH_TOLERANCES[1]);
            // With the first samples of the next repeat, copies of a wrapping world meet.
            let wraps = terrain.extent().period().is_some();
            let window = SampleWindow { size: window.size + u32::from(wraps), ..window };
            let settings = settings.with_seamless(wraps);
            let (path, mesh) = (sibling(path, "glb"), terrain.triangulate(window, &settings, job)?);
            mesh.write_glb(&path)
                .map(|()| written(&path, &format!(": {} triangles", mesh.triangles.len())))
        }
        Export::Heights(extension) => {
            let path = sibling(path, &format!("heights.{extension}"));
            let exported = formats::export(&path, &terrain.heightmap(window)?, None, job)?;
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

pub(super) fn open_dropped(mut drops: MessageReader<FileDragAndDrop>, mut files: ResMut<Files>) {
    for drop in drops.read() {
        if let FileDragAndDrop::DroppedFile { path_buf, .. } = drop
            && files.work.is_none()
        {
            files.open(path_buf.clone());
        }
    }
}

pub(super) fn finish(
    mut commands: Commands,
    mut files: ResMut<Files>,
    mut sculpting: ResMut<Sculpting>,
    generator: Option<ResMut<TerrainGenerator>>,
    mut notice: ResMut<Notice>,
) {
    let Some(outcome) = files.work.as_mut().and_then(|(_, task)| task.poll(Duration::ZERO)) else {
        return;
    };
    files.work = None;
    notice.tell(outcome.map(|done| {
        let loaded = match done {
            Done::Written(news) => return news,
            Done::World(path, saved) => {
                commands.queue(*saved);
                path
            }
            Done::Settings(path, settings) => {
                commands.insert_resource(*settings);
                path
            }
            Done::Coast(path, guide) => {
                generator
                    .into_iter()
                    .for_each(|mut generator| generator.guides.push(guide.clone()));
                path
            }
            Done::Stamp(path, heights) => {
                sculpting.stamp.heights = Some(heights.into());
                path
            }
        };
        format!("Loaded {}", loaded.display())
    }));
}
