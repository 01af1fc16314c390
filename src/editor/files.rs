//! Loading, saving and exporting, away from the main thread.

mod export;
#[cfg_attr(all(target_arch = "wasm32", target_os = "unknown"), path = "files/browser.rs")]
#[cfg_attr(not(all(target_arch = "wasm32", target_os = "unknown")), path = "files/disk.rs")]
mod platform;

use std::path::{Path, PathBuf};

use bevy::{math::DVec2, prelude::*};
use bevy_egui::egui::Ui;

use self::{
    export::Export,
    platform::{Chooser, Chosen, store},
};
use super::{
    Notice, SLICE, import, minimap,
    sculpt::Sculpting,
    widgets::{row, text},
};
use crate::{
    formats::{FileError, ImportOptions},
    generator::TerrainGenerator,
    job::{Background, HAS_THREADS, Job},
    land::guides::{Guide, LandMask},
    lattice::Heightmap,
    storage::SavedWorld,
    terrain::Terrain,
};

/// What finished work leaves to be done.
enum Done {
    Written(String),
    /// With what to say of it.
    Loaded(Box<Loaded>, String),
}

enum Loaded {
    World(SavedWorld),
    Settings(TerrainGenerator),
    Stamp(Heightmap),
    Coast(Guide),
}

/// What a file is opened as.
#[derive(Clone, Copy)]
enum Purpose {
    /// Whichever kind it is.
    Open,
    Stamp,
    Coast {
        position: DVec2,
        size: Vec2,
    },
}

#[derive(Resource)]
pub(super) struct Files {
    options: ImportOptions,
    export: Export,
    export_size: u32,
    chooser: Chooser,
    work: Option<(Job, Background<Result<Done, FileError>>)>,
}

impl Default for Files {
    fn default() -> Self {
        Self {
            options: default(),
            export: Export::Heights("png"),
            export_size: 2048,
            chooser: default(),
            work: None,
        }
    }
}

impl Files {
    pub fn progress(&self) -> Option<f32> {
        self.work.as_ref().map(|(job, _)| job.progress())
    }

    fn start<Work>(&mut self, work: impl FnOnce(Job) -> Work)
    where
        Work: Future<Output = Result<Done, FileError>> + Send + 'static,
    {
        let job = Job::default();
        self.work = Some((job.clone(), Background::start(HAS_THREADS, work(job))));
    }

    fn save(
        &mut self,
        path: PathBuf,
        bytes: impl FnOnce() -> Result<Vec<u8>, FileError> + Send + 'static,
    ) {
        self.start(|_| async move {
            store(&path, |out| Ok(out.write_all(&bytes()?)?)).map(|()| written(&path, ""))
        });
    }

    pub fn page(
        &mut self,
        ui: &mut Ui,
        path: &mut PathBuf,
        terrain: &Terrain,
        eye: Vec2,
        notice: &mut Notice,
    ) {
        let tip = platform::PATH_TIP;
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
            ui.separator();
            ui.collapsing("Heightmap options", |ui| import::rows(ui, &mut self.options));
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
                let saved = terrain.save();
                self.save(sibling(path, "world"), || Ok(saved?.to_bytes()));
            }
            if ui.button("Load").on_hover_text("Open a file, whichever kind it is").clicked() {
                self.chooser.choose(path, Purpose::Open);
            }
            if ui
                .button("Save settings")
                .on_hover_text("Write a .terrain.ron file, without edits")
                .clicked()
            {
                let terrain = terrain.clone();
                self.save(sibling(path, "terrain.ron"), move || {
                    Ok(terrain.generator().to_ron().into())
                });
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
        if ui.button("Load as stamp").on_hover_text("Give a heightmap to the Stamp tool").clicked()
        {
            self.chooser.choose(path, Purpose::Stamp);
        }
        let tip = "Stretch a picture over the area of the minimap: light is land, and dark is sea";
        if ui.button("Load as coast").on_hover_text(tip).clicked() {
            let window = minimap::overview(terrain, eye, 8192);
            let [first, last] = [window.origin, window.last()].map(|point| terrain.metres(point));
            let (position, size) = (first.midpoint(last), (last - first).as_vec2());
            self.chooser.choose(path, Purpose::Coast { position, size });
        }
    }
}

fn open(chosen: &Chosen, purpose: Purpose, options: &ImportOptions) -> Result<Done, FileError> {
    let path = chosen.path();
    match (purpose, path.extension().unwrap_or_default().to_ascii_lowercase().to_str()) {
        (Purpose::Open, Some("world")) => {
            return Ok(loaded(path, Loaded::World(chosen.world()?), &[]));
        }
        (Purpose::Open, Some("ron")) => {
            return Ok(loaded(path, Loaded::Settings(chosen.settings()?), &[]));
        }
        _ => {}
    }
    let imported = chosen.heightmap(options)?;
    let voids =
        (imported.voids > 0).then(|| format!("{} missing samples were filled", imported.voids));
    let mut remarks: Vec<_> = imported.assumptions.iter().cloned().chain(voids).collect();
    let shares = |mut heights: Heightmap| {
        heights.normalize();
        heights
    };
    let what = match purpose {
        Purpose::Open => {
            let (generator, guesses) = TerrainGenerator::guessed_from(imported);
            remarks.extend(guesses);
            Loaded::Settings(generator)
        }
        Purpose::Stamp => Loaded::Stamp(shares(imported.heights)),
        Purpose::Coast { position, size } => {
            let mask = LandMask::from_heights(&shares(imported.heights), 0.5);
            Loaded::Coast(Guide::Coast { mask, position, size })
        }
    };
    Ok(loaded(path, what, &remarks))
}

fn loaded(path: &Path, what: Loaded, remarks: &[String]) -> Done {
    let remarks: String = remarks.iter().flat_map(|remark| ["\n• ", remark]).collect();
    Done::Loaded(what.into(), format!("Loaded {}{remarks}", path.display()))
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

pub(super) fn open_dropped(mut drops: MessageReader<FileDragAndDrop>, mut files: ResMut<Files>) {
    for drop in drops.read() {
        if let FileDragAndDrop::DroppedFile { path_buf, .. } = drop
            && files.work.is_none()
        {
            files.chooser.choose(path_buf, Purpose::Open);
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
    if files.work.is_none()
        && let Some((chosen, purpose)) = files.chooser.take()
    {
        let options = files.options.clone();
        files.start(|_| async move { open(&chosen, purpose, &options) });
    }
    let Some(outcome) = files.work.as_mut().and_then(|(_, task)| task.poll(SLICE)) else {
        return;
    };
    files.work = None;
    notice.tell(outcome.map(|done| match done {
        Done::Written(news) => news,
        Done::Loaded(loaded, news) => {
            match *loaded {
                Loaded::World(saved) => commands.queue(saved),
                Loaded::Settings(settings) => commands.insert_resource(settings),
                Loaded::Stamp(heights) => sculpting.stamp.heights = Some(heights.into()),
                Loaded::Coast(guide) => generator
                    .into_iter()
                    .for_each(|mut generator| generator.guides.push(guide.clone())),
            }
            news
        }
    }));
}
