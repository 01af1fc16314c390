//! An in-game terrain editor, drawn with egui: its plugin and its tabbed settings panel.

mod bands;
mod camera;
mod colors;
mod drawing;
mod files;
mod guides;
mod import;
mod landform;
mod minimap;
mod plant;
mod points;
mod projector;
mod road;
mod scatter;
mod sculpt;
mod select;
mod stamp;
mod stroke;
mod undo;
mod view;
#[cfg(feature = "weather")]
mod weather;
mod widgets;
mod world;

use std::{path::PathBuf, time::Duration};

use bevy::{
    ecs::system::SystemParam,
    prelude::*,
    render::{GpuResourceAppExt, RenderApp, render_resource::SpecializedRenderPipelines},
};
use bevy_egui::{
    EguiContexts, EguiGlobalSettings, EguiPlugin, EguiPreUpdateSet, EguiPrimaryContextPass, egui,
    render::{
        EguiPipeline,
        systems::{EguiRenderData, EguiTransforms},
    },
};

use self::{
    camera::MainCameraQuery, files::FilesTab, guides::GuideEditor, minimap::Minimap,
    projector::ScreenProjector, sculpt::SculptAndPaintTab, world::SeedHistory,
};
use crate::{
    generator::TerrainGenerator,
    land::scatter::ScatterLayer,
    lattice::Extent,
    scene::{
        appearance::TerrainAppearance,
        lifecycle::{TerrainGenerated, TerrainStatus},
        plants::TerrainPlants,
        quality::TerrainQuality,
        sky::TerrainSky,
        streaming::TerrainStreaming,
    },
    terrain::Terrain,
};

/// The panel's width in egui points, under a quarter of a 1,280-point window.
const PANEL_WIDTH: f32 = 296.0;
/// The margin between the editor's panels and the edge of the window, in egui points.
const MARGIN: f32 = 8.0;
/// How long a road search, an export or the minimap may run in each frame on a platform that has no
/// background threads.
const FRAME_BUDGET: Duration = Duration::from_millis(8);

/// Adds an in-game terrain editor: a panel with every setting, brushes to sculpt and paint, a
/// minimap, and loading, saving and exporting.
///
/// F1 shows and hides the editor, and a file dropped on the window is opened. The plugin adds
/// `EguiPlugin` if the app has none yet, and stops the input that egui uses from reaching the game.
///
/// ```no_run
/// # use {bevy::prelude::*, bevy_diamond_square::{TerrainEditorPlugin, prelude::*}};
/// App::new()
///     .add_plugins((DefaultPlugins, TerrainPlugin::default(), TerrainEditorPlugin::default()))
///     .run();
/// ```
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct TerrainEditorPlugin;

/// The settings of the in-game editor itself, as opposed to those of the terrain that it edits.
#[derive(Resource, Clone, Debug, PartialEq, Reflect)]
#[reflect(Resource, Default)]
#[non_exhaustive]
pub struct TerrainEditor {
    /// Whether the editor is shown. Default: true.
    pub visible: bool,
    /// The key that shows and hides the editor. Default: F1.
    pub toggle_key: Option<KeyCode>,
    /// The file that the Save and Load buttons use. Exports are named after this file. In a browser
    /// the path only names the downloads. Default: `terrain.world`.
    pub path: PathBuf,
}

impl Default for TerrainEditor {
    fn default() -> Self {
        Self { visible: true, toggle_key: Some(KeyCode::F1), path: "terrain.world".into() }
    }
}

impl Plugin for TerrainEditorPlugin {
    fn build(&self, app: &mut App) {
        if !app.is_plugin_added::<EguiPlugin>() {
            app.add_plugins(EguiPlugin::default());
        }
        if let Some(renderer) = app.get_sub_app_mut(RenderApp) {
            // bevy_egui keeps these resources when the GPU device is lost, and would panic on using
            // them with the new device. `init_gpu_resource` creates them again.
            renderer
                .init_gpu_resource::<EguiTransforms>()
                .init_gpu_resource::<EguiRenderData>()
                .init_gpu_resource::<SpecializedRenderPipelines<EguiPipeline>>();
        }
        app.world_mut().resource_mut::<EguiGlobalSettings>().enable_absorb_bevy_input_system = true;
        app.register_type::<TerrainEditor>()
            .init_resource::<TerrainEditor>()
            .init_resource::<EditorState>()
            .add_systems(
                PreUpdate,
                camera::keep_egui_on_screen.before(EguiPreUpdateSet::InitContexts),
            )
            .add_systems(Update, update)
            // In another world, the selected id may mean another feature.
            .add_observer(|_: On<TerrainGenerated>, mut state: ResMut<EditorState>| {
                state.sculpt.select.deselect();
            })
            .add_systems(
                EguiPrimaryContextPass,
                (panel, overlays).chain().run_if(|editor: Res<TerrainEditor>| editor.visible),
            );
    }
}

/// What the editor's tabs and tools remember from one frame to the next.
#[derive(Resource, Default)]
struct EditorState {
    tab: EditorTab,
    files: FilesTab,
    guides: GuideEditor,
    minimap: Minimap,
    sculpt: SculptAndPaintTab,
    seeds: SeedHistory,
    message: StatusMessage,
}

/// Does the work that goes on while the editor is hidden too: the toggle key, the seed history,
/// the selection, dropped files, and the background tasks of files and roads.
fn update(
    mut commands: Commands,
    keys: Res<ButtonInput<KeyCode>>,
    mut drops: MessageReader<FileDragAndDrop>,
    (mut editor, mut state): (ResMut<TerrainEditor>, ResMut<EditorState>),
    (generator, mut terrain): (Option<ResMut<TerrainGenerator>>, ResMut<Terrain>),
) {
    if editor.toggle_key.is_some_and(|key| keys.just_pressed(key)) {
        editor.visible ^= true;
    }
    let EditorState { files, sculpt, seeds, message, .. } = &mut *state;
    generator.iter().for_each(|generator| seeds.remember(generator.seed));
    drops.read().for_each(|drop| files.open_dropped(drop));
    files.poll(&mut commands, sculpt, generator, message);
    sculpt.select.refresh(&terrain);
    if let Some(outcome) = sculpt.road.finish(&mut terrain) {
        message.report(outcome);
    }
}

/// Shows the minimap, and the brush and the guides on the ground, and handles their input.
fn overlays(
    mut contexts: EguiContexts,
    (cameras, streaming): (MainCameraQuery, Res<TerrainStreaming>),
    (time, generator): (Res<Time<Real>>, Option<Res<TerrainGenerator>>),
    (parents, mut transforms): (Query<&ChildOf>, Query<&mut Transform>),
    mut terrain: ResMut<Terrain>,
    mut state: ResMut<EditorState>,
) {
    let Ok(context) = contexts.ctx_mut() else { return };
    let Some((camera_entity, camera, eye)) = cameras.main(&streaming) else { return };
    let projector = ScreenProjector::new(context, camera, eye);
    let EditorState { guides, minimap, sculpt, message, .. } = &mut *state;
    if let Some(step) = minimap::show(minimap, &projector, &terrain)
        && let Ok(mut camera_root) = transforms.get_mut(parents.root_ancestor(camera_entity))
    {
        camera_root.translation += step;
    }
    stroke::brush(&projector, time.delta_secs(), sculpt, &mut terrain, message);
    if let Some(generator) = generator.filter(|_| guides.is_active) {
        guides::show_and_move(guides, &generator.guides, &projector, &terrain);
    }
}

/// The success or error message of the user's last action, shown at the foot of the panel.
#[derive(Default)]
struct StatusMessage(Option<Result<String, String>>);

impl StatusMessage {
    /// Shows and logs the outcome of an action. An error that repeats is logged only once.
    fn report(&mut self, outcome: Result<String, impl ToString>) {
        let outcome = outcome.map_err(|error| error.to_string());
        match &outcome {
            _ if self.0.as_ref() == Some(&outcome) && outcome.is_err() => {}
            Ok(message) => info!("{message}"),
            Err(error) => error!("{error}"),
        }
        self.0 = Some(outcome);
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
enum EditorTab {
    #[default]
    World,
    Land,
    Colour,
    Scatter,
    Sculpt,
    View,
    Files,
}

#[derive(SystemParam)]
struct EditorPanelParams<'w, 's> {
    state: ResMut<'w, EditorState>,
    editor: ResMut<'w, TerrainEditor>,
    generator: ResMut<'w, TerrainGenerator>,
    terrain: ResMut<'w, Terrain>,
    status: Res<'w, TerrainStatus>,
    streaming: ResMut<'w, TerrainStreaming>,
    quality: ResMut<'w, TerrainQuality>,
    appearance: ResMut<'w, TerrainAppearance>,
    sky: Option<ResMut<'w, TerrainSky>>,
    plants: Option<ResMut<'w, TerrainPlants>>,
    #[cfg(feature = "weather")]
    weather: weather::WeatherRows<'w>,
    cameras: MainCameraQuery<'w, 's>,
}

fn panel(mut contexts: EguiContexts, mut panel: If<EditorPanelParams>) {
    let Ok(context) = contexts.ctx_mut() else { return };
    let page_height = context.content_rect().height() - 180.0;
    egui::Window::new("Terrain")
        .anchor(egui::Align2::LEFT_TOP, [MARGIN, MARGIN])
        .resizable(false)
        .default_width(PANEL_WIDTH)
        .default_height(page_height + 150.0)
        .show(context, |ui| {
            ui.set_width(PANEL_WIDTH);
            // egui's default makes the grey hint text too faint to read.
            ui.visuals_mut().weak_text_alpha = 0.9;
            panel.tabs(ui);
            ui.separator();
            let page =
                egui::ScrollArea::vertical().id_salt(panel.state.tab as u8).max_height(page_height);
            page.min_scrolled_height(page_height).show(ui, |ui| panel.page(ui));
            ui.separator();
            panel.footer(ui);
        });
}

impl EditorPanelParams<'_, '_> {
    fn tabs(&mut self, ui: &mut egui::Ui) {
        ui.horizontal(|ui| {
            ui.spacing_mut().item_spacing.x = 1.0;
            for (tab, name) in [
                (EditorTab::World, "World"),
                (EditorTab::Land, "Land"),
                (EditorTab::Colour, "Colour"),
                (EditorTab::Scatter, "Scatter"),
                (EditorTab::Sculpt, "Sculpt"),
                (EditorTab::View, "View"),
                (EditorTab::Files, "Files"),
            ] {
                ui.selectable_value(&mut self.state.tab, tab, name);
            }
        });
        self.state.sculpt.is_active = self.state.tab == EditorTab::Sculpt;
        self.state.guides.is_active = self.state.tab == EditorTab::Land;
    }

    fn page(&mut self, ui: &mut egui::Ui) {
        let mut generator = self.generator.clone();
        let eye = self
            .cameras
            .main(&self.streaming)
            .map_or(Vec2::ZERO, |(.., place)| place.translation().xz());
        let EditorState { tab, files, guides, sculpt, seeds, message, .. } = &mut *self.state;
        match tab {
            EditorTab::World => world::page(ui, &mut generator, seeds),
            EditorTab::Land => {
                guides.rows(ui, &mut generator.guides, &self.terrain, eye);
                ui.separator();
                landform::page(ui, &mut generator);
            }
            EditorTab::Colour => colors::page(ui, &mut generator),
            EditorTab::Scatter => {
                if let Some(plants) = &mut self.plants {
                    scatter::plant_rows(ui, plants, &self.terrain);
                }
                scatter::page(ui, &mut generator);
            }
            EditorTab::Sculpt => {
                let layers = scatter::layer_names(&self.terrain);
                sculpt::page(ui, sculpt, &mut self.terrain, &layers, message);
            }
            EditorTab::View => {
                view::quality_row(ui, &mut self.quality);
                view::page(ui, &self.terrain, &mut self.streaming, &mut self.appearance);
                self.sky.iter_mut().for_each(|sky| view::sky_rows(ui, sky));
                #[cfg(feature = "weather")]
                self.weather.show(ui);
            }
            EditorTab::Files => files.page(ui, &mut self.editor.path, &self.terrain, eye, message),
        }
        if generator != *self.generator {
            keep_consistent(&mut generator);
            *self.generator = generator;
        }
    }

    fn footer(&self, ui: &mut egui::Ui) {
        let status = &self.status;
        let work = match self.state.files.progress() {
            Some(progress) => Some(("Working on the file", progress)),
            None if status.is_generating() => Some(("Shaping the land", status.progress())),
            None => (status.progress() < 0.9).then(|| ("Loading chunks", status.progress())),
        };
        if let Some((what, progress)) = work {
            let text = format!("{what}: {:.0}%", 100.0 * progress);
            ui.add(egui::ProgressBar::new(progress).text(text));
        }
        ui.weak(format!(
            "{} chunks, {:.2} million triangles",
            status.chunks(),
            (status.triangles() + status.plant_triangles()) as f32 / 1e6
        ));
        if let Some(error) = status.error() {
            widgets::error_label(ui, &format!("The last valid terrain is kept: {error}"));
        }
        match &self.state.message.0 {
            Some(Ok(message)) => _ = ui.label(message),
            Some(Err(error)) => widgets::error_label(ui, error),
            None => {}
        }
    }
}

/// Adjusts the settings whose limits depend on other settings, so that no change in the panel can
/// leave the generator invalid.
fn keep_consistent(generator: &mut TerrainGenerator) {
    if let (Some(erosion), Extent::Wrapping { width, depth } | Extent::Bounded { width, depth }) =
        (&generator.erosion, &mut generator.extent)
    {
        let cell = 1 << erosion.levels(UVec2::new(*width, *depth));
        (*width, *depth) = (cell.max(*width), cell.max(*depth));
    }
    generator.feature_size = generator.feature_size.min(generator.max_feature_size());
    if generator.extent.border().is_none() {
        generator.corners = None;
    }
    for index in 0..generator.scatter.len() {
        let (earlier, rest) = generator.scatter.split_at_mut(index);
        rest[0].name = ScatterLayer::free_name(&rest[0].name, earlier);
    }
    let layers = generator.scatter.clone();
    for ScatterLayer { name, clearances, .. } in &mut generator.scatter {
        clearances.retain(|clearance| clearance.layer != *name);
        for clearance in clearances {
            clearance.distance = clearance.distance.min(clearance.max_distance(&layers));
        }
    }
}
