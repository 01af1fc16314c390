//! The editor's Files tab: loading, saving and exporting, all done in the background.

mod export;
#[cfg_attr(all(target_arch = "wasm32", target_os = "unknown"), path = "files/browser.rs")]
#[cfg_attr(not(all(target_arch = "wasm32", target_os = "unknown")), path = "files/disk.rs")]
mod platform;

use std::path::{Path, PathBuf};

use bevy::{math::DVec2, prelude::*};
use bevy_egui::egui::Ui;

use self::{
    export::ExportKind,
    platform::{FilePicker, PickedFiles, store},
};
use super::{
    FRAME_BUDGET, StatusMessage, import, minimap,
    sculpt::SculptAndPaintTab,
    widgets::{button, row, text_field},
};
use crate::{
    formats::{FileError, ImportOptions, Imported},
    generator::TerrainGenerator,
    job::{BackgroundTask, HAS_THREADS, Job},
    land::guides::{Guide, LandMask},
    lattice::Heightmap,
    storage::SavedWorld,
    terrain::Terrain,
};

/// The result of a background save, export or load that succeeded.
struct FileTaskOutput {
    /// The message to show to the user.
    message: String,
    /// What a load has read, which is still to be applied to the app.
    content: Option<DecodedFileContent>,
}

enum DecodedFileContent {
    World(Box<SavedWorld>),
    Settings(Box<TerrainGenerator>),
    Stamp(Heightmap),
    Coast(Guide),
}

/// What a file that the user opens is to be used as.
#[derive(Clone, Copy)]
enum OpenFileAs {
    /// A saved world, generator settings or a heightmap, depending on the file's extension.
    Open,
    /// The heightmap of the stamp tool.
    Stamp,
    /// The land mask of a coast guide, with the guide's centre and size in world metres.
    Coast { position: DVec2, size: Vec2 },
}

pub(super) struct FilesTab {
    options: ImportOptions,
    export: ExportKind,
    export_size: u32,
    picker: FilePicker,
    work: Option<(Job, BackgroundTask<Result<FileTaskOutput, FileError>>)>,
}

impl Default for FilesTab {
    fn default() -> Self {
        Self {
            options: default(),
            export: ExportKind::Heights("png"),
            export_size: 2048,
            picker: default(),
            work: None,
        }
    }
}

impl FilesTab {
    pub fn progress(&self) -> Option<f32> {
        self.work.as_ref().map(|(job, _)| job.progress())
    }

    fn start<Work>(&mut self, work: impl FnOnce(Job) -> Work)
    where
        Work: Future<Output = Result<FileTaskOutput, FileError>> + Send + 'static,
    {
        let job = Job::default();
        self.work = Some((job.clone(), BackgroundTask::start(HAS_THREADS, work(job))));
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

    /// Picks a file that is dropped on the window, unless a file task is running.
    pub fn open_dropped(&mut self, drop: &FileDragAndDrop) {
        if let (FileDragAndDrop::DroppedFile { path_buf, .. }, None) = (drop, &self.work) {
            self.picker.choose(path_buf, OpenFileAs::Open);
        }
    }

    /// Starts loading a file that the user has picked, and applies the result of a finished task.
    pub fn poll(
        &mut self,
        commands: &mut Commands,
        sculpt: &mut SculptAndPaintTab,
        generator: Option<ResMut<TerrainGenerator>>,
        status_message: &mut StatusMessage,
    ) {
        if self.work.is_none()
            && let Some((chosen, purpose)) = self.picker.take()
        {
            let options = self.options.clone();
            self.start(|_| async move { open(&chosen, purpose, &options) });
        }
        let Some(outcome) = self.work.as_mut().and_then(|(_, task)| task.poll(FRAME_BUDGET)) else {
            return;
        };
        self.work = None;
        status_message.report(outcome.map(|FileTaskOutput { message, content }| {
            match (content, generator) {
                (Some(DecodedFileContent::World(saved)), _) => commands.queue(*saved),
                (Some(DecodedFileContent::Settings(settings)), _) => {
                    commands.insert_resource(*settings)
                }
                (Some(DecodedFileContent::Stamp(map)), _) => {
                    sculpt.stamp.heights = Some(map.into())
                }
                (Some(DecodedFileContent::Coast(guide)), Some(mut world)) => {
                    world.guides.push(guide)
                }
                _ => {}
            }
            message
        }));
    }

    pub fn page(
        &mut self,
        ui: &mut Ui,
        path: &mut PathBuf,
        terrain: &Terrain,
        eye: Vec2,
        status_message: &mut StatusMessage,
    ) {
        let tip = platform::PATH_TIP;
        if let Some(entered) =
            row(ui, "File", tip, |ui| text_field(ui, &path.to_string_lossy(), 180.0))
        {
            // File managers put quotation marks around a path that is copied from them.
            *path = entered.trim().trim_matches('"').into();
        }
        ui.add_enabled_ui(self.work.is_none() && !terrain.is_empty(), |ui| {
            self.world_buttons(ui, path, terrain, status_message);
            ui.weak("Or drop a file on the window.");
            ui.horizontal(|ui| self.image_buttons(ui, path, terrain, eye));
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

    fn world_buttons(
        &mut self,
        ui: &mut Ui,
        path: &Path,
        terrain: &Terrain,
        status_message: &mut StatusMessage,
    ) {
        ui.horizontal(|ui| {
            if button(ui, "Save", "Write the settings and the edits to a .world file") {
                // `path` may name a heightmap that was just loaded, which must not be overwritten.
                let terrain = terrain.clone();
                self.save(with_ending(path, "world"), move || Ok(terrain.save()?.to_bytes()));
            }
            if button(ui, "Load", "Open a saved world, a settings file or a heightmap") {
                self.picker.choose(path, OpenFileAs::Open);
            }
            if button(ui, "Save settings", "Write a .terrain.ron file, without edits") {
                let terrain = terrain.clone();
                let bytes = move || Ok(terrain.generator().to_ron().into());
                self.save(with_ending(path, "terrain.ron"), bytes);
            }
            if button(ui, "Copy settings", "Copy the text of a .terrain.ron file") {
                ui.ctx().copy_text(terrain.generator().to_ron());
                status_message.report(Ok::<_, FileError>("Copied the settings".into()));
            }
        });
    }

    fn image_buttons(&mut self, ui: &mut Ui, path: &Path, terrain: &Terrain, eye: Vec2) {
        if button(ui, "Load as stamp", "Load a heightmap for the Stamp tool") {
            self.picker.choose(path, OpenFileAs::Stamp);
        }
        let tip = "Stretch an image over the area of the minimap: light is land, and dark is sea";
        if button(ui, "Load as coast", tip) {
            let window = minimap::overview(terrain, eye, 8192);
            let [first, last] = window.rect().map(|point| terrain.metres(point));
            let (position, size) = (first.midpoint(last), (last - first).as_vec2());
            self.picker.choose(path, OpenFileAs::Coast { position, size });
        }
    }
}

fn open(
    chosen: &PickedFiles,
    purpose: OpenFileAs,
    options: &ImportOptions,
) -> Result<FileTaskOutput, FileError> {
    let (path, mut remarks) = (chosen.path(), Vec::new());
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    let content = match (purpose, extension.to_str()) {
        (OpenFileAs::Open, Some("world")) => DecodedFileContent::World(chosen.world()?.into()),
        (OpenFileAs::Open, Some("ron")) => DecodedFileContent::Settings(chosen.settings()?.into()),
        _ => use_heightmap(chosen.heightmap(options)?, purpose, &mut remarks),
    };
    let remarks: String = remarks.iter().flat_map(|remark| ["\n• ", remark]).collect();
    Ok(FileTaskOutput {
        message: format!("Loaded {}{remarks}", path.display()),
        content: Some(content),
    })
}

/// Turns an imported heightmap into settings, a stamp or a coast guide, as `purpose` asks. Whatever
/// had to be guessed or repaired is added to `remarks`, for the user.
fn use_heightmap(
    mut imported: Imported,
    purpose: OpenFileAs,
    remarks: &mut Vec<String>,
) -> DecodedFileContent {
    remarks.extend_from_slice(&imported.assumptions);
    if imported.voids > 0 {
        remarks.push(format!("{} missing samples were filled", imported.voids));
    }
    match purpose {
        OpenFileAs::Open => {
            let (generator, guesses) = TerrainGenerator::guessed_from(imported);
            remarks.extend(guesses);
            DecodedFileContent::Settings(generator.into())
        }
        OpenFileAs::Stamp => {
            imported.heights.normalize();
            DecodedFileContent::Stamp(imported.heights)
        }
        OpenFileAs::Coast { position, size } => {
            imported.heights.normalize();
            let mask = LandMask::from_heights(&imported.heights, 0.5);
            DecodedFileContent::Coast(Guide::Coast { mask, position, size })
        }
    }
}

/// Replaces everything after the first dot of the file's name with `ending`, unless `ending` is its
/// extension already.
fn with_ending(path: &Path, ending: &str) -> PathBuf {
    if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(ending)) {
        return path.to_owned();
    }
    let name = path.file_prefix().unwrap_or("terrain".as_ref()).to_string_lossy();
    path.with_file_name(format!("{name}.{ending}"))
}

fn written(path: &Path, remark: &str) -> FileTaskOutput {
    FileTaskOutput { message: format!("Saved {}{remark}", path.display()), content: None }
}
