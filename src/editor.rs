//! An in-game editor for the terrain.

mod bands;
mod camera;
mod colors;
mod files;
mod guides;
mod import;
mod landform;
mod lens;
mod minimap;
mod plants;
mod road;
mod scatter;
mod sculpt;
mod sky;
mod stamp;
mod stroke;
mod undo;
mod view;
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
    camera::Cameras, files::Files, guides::Guiding, minimap::Minimap, sculpt::Sculpting,
    world::Seeds,
};
use crate::{
    generator::TerrainGenerator,
    land::scatter::ScatterLayer,
    lattice::Extent,
    scene::{
        appearance::TerrainAppearance, lifecycle::TerrainStatus, plants::TerrainPlants,
        sky::TerrainSky, streaming::TerrainStreaming,
    },
    terrain::Terrain,
};

/// The panel's width in points, under a quarter of a 1,280-point window.
const PANEL_WIDTH: f32 = 296.0;
/// Points between the editor's parts and the edge of the window.
const GAP: f32 = 8.0;
/// How long a search, an export or the minimap works in each frame, where there are no threads.
const SLICE: Duration = Duration::from_millis(8);

/// Adds a panel for every setting, brushes to sculpt and paint, a minimap, and loading, saving and exporting.
///
/// F1 shows and hides it, and a file dropped on the window is opened. It adds `EguiPlugin` if the
/// app has none yet, and makes egui keep the input that it uses from the game.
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

/// The editor's own settings.
#[derive(Resource, Clone, Debug, PartialEq, Reflect)]
#[reflect(Resource, Default)]
#[non_exhaustive]
pub struct TerrainEditor {
    /// Whether it is shown. Default: true.
    pub visible: bool,
    /// The key that shows and hides it. Default: F1.
    pub toggle_key: Option<KeyCode>,
    /// The file that Save and Load use, and whose name exports take. In a browser it only names the
    /// downloads. Default: `terrain.world`.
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
            // bevy_egui keeps these from a lost GPU device, and would panic on the new one.
            renderer
                .init_gpu_resource::<EguiTransforms>()
                .init_gpu_resource::<EguiRenderData>()
                .init_gpu_resource::<SpecializedRenderPipelines<EguiPipeline>>();
        }
        app.world_mut().resource_mut::<EguiGlobalSettings>().enable_absorb_bevy_input_system = true;
        app.register_type::<TerrainEditor>()
            .init_resource::<TerrainEditor>()
            .init_resource::<Files>()
            .init_resource::<Guiding>()
            .init_resource::<Minimap>()
            .init_resource::<Notice>()
            .init_resource::<Sculpting>()
            .init_resource::<Seeds>()
            .add_systems(
                PreUpdate,
                camera::keep_egui_on_screen.before(EguiPreUpdateSet::InitContexts),
            )
            .add_systems(
                Update,
                (toggle, world::remember_seed, (files::open_dropped, files::finish).chain()),
            )
            .add_systems(Update, sculpt::finish_road)
            .add_systems(
                EguiPrimaryContextPass,
                (panel, minimap::show, stroke::brush, guides::show_and_move)
                    .chain()
                    .run_if(|editor: Res<TerrainEditor>| editor.visible),
            );
    }
}

fn toggle(keys: Res<ButtonInput<KeyCode>>, mut editor: ResMut<TerrainEditor>) {
    if editor.toggle_key.is_some_and(|key| keys.just_pressed(key)) {
        editor.visible ^= true;
    }
}

/// How the last action went, in plain words.
#[derive(Resource, Default)]
struct Notice(Option<Result<String, String>>);

impl Notice {
    fn tell(&mut self, outcome: Result<String, impl ToString>) {
        let outcome = outcome.map_err(|error| error.to_string());
        match &outcome {
            _ if self.0.as_ref() == Some(&outcome) && outcome.is_err() => {}
            Ok(news) => info!("{news}"),
            Err(error) => error!("{error}"),
        }
        self.0 = Some(outcome);
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Tab {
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
struct Panel<'w, 's> {
    tab: Local<'s, Tab>,
    editor: ResMut<'w, TerrainEditor>,
    generator: ResMut<'w, TerrainGenerator>,
    terrain: ResMut<'w, Terrain>,
    status: Res<'w, TerrainStatus>,
    streaming: ResMut<'w, TerrainStreaming>,
    appearance: ResMut<'w, TerrainAppearance>,
    sky: Option<ResMut<'w, TerrainSky>>,
    plants: Option<ResMut<'w, TerrainPlants>>,
    files: ResMut<'w, Files>,
    guiding: ResMut<'w, Guiding>,
    notice: ResMut<'w, Notice>,
    sculpting: ResMut<'w, Sculpting>,
    seeds: ResMut<'w, Seeds>,
    cameras: Cameras<'w, 's>,
}

fn panel(mut contexts: EguiContexts, mut panel: If<Panel>) {
    let Ok(context) = contexts.ctx_mut() else { return };
    let room = context.content_rect().height() - 180.0;
    egui::Window::new("Terrain")
        .anchor(egui::Align2::LEFT_TOP, [GAP, GAP])
        .resizable(false)
        .default_width(PANEL_WIDTH)
        .default_height(room + 150.0)
        .show(context, |ui| {
            ui.set_width(PANEL_WIDTH);
            // Hints must be legible, too.
            ui.visuals_mut().weak_text_alpha = 0.9;
            panel.tabs(ui);
            ui.separator();
            let page = egui::ScrollArea::vertical().id_salt(*panel.tab as u8).max_height(room);
            page.min_scrolled_height(room).show(ui, |ui| panel.page(ui));
            ui.separator();
            panel.footer(ui);
        });
}

impl Panel<'_, '_> {
    fn tabs(&mut self, ui: &mut egui::Ui) {
        ui.horizontal(|ui| {
            ui.spacing_mut().item_spacing.x = 1.0;
            for (tab, name) in [
                (Tab::World, "World"),
                (Tab::Land, "Land"),
                (Tab::Colour, "Colour"),
                (Tab::Scatter, "Scatter"),
                (Tab::Sculpt, "Sculpt"),
                (Tab::View, "View"),
                (Tab::Files, "Files"),
            ] {
                ui.selectable_value(&mut *self.tab, tab, name);
            }
        });
        self.sculpting.is_active = *self.tab == Tab::Sculpt;
        self.guiding.is_active = *self.tab == Tab::Land;
    }

    fn page(&mut self, ui: &mut egui::Ui) {
        let mut generator = self.generator.clone();
        let eye = self
            .cameras
            .main(&self.streaming)
            .map_or(Vec2::ZERO, |(.., place)| place.translation().xz());
        match *self.tab {
            Tab::World => world::page(ui, &mut generator, &mut self.seeds),
            Tab::Land => {
                self.guiding.rows(ui, &mut generator.guides, &self.terrain, eye);
                ui.separator();
                landform::page(ui, &mut generator);
            }
            Tab::Colour => colors::page(ui, &mut generator),
            Tab::Scatter => {
                self.plants.iter_mut().for_each(|plants| plants::rows(ui, plants, &self.terrain));
                scatter::page(ui, &mut generator);
            }
            Tab::Sculpt => {
                let layers = plants::layer_names(&self.terrain);
                sculpt::page(ui, &mut self.sculpting, &mut self.terrain, &layers);
            }
            Tab::View => {
                view::page(ui, &self.terrain, &mut self.streaming, &mut self.appearance);
                self.sky.iter_mut().for_each(|sky| sky::rows(ui, sky));
            }
            Tab::Files => {
                self.files.page(ui, &mut self.editor.path, &self.terrain, eye, &mut self.notice);
            }
        }
        if generator != *self.generator {
            keep_consistent(&mut generator);
            *self.generator = generator;
        }
    }

    fn footer(&self, ui: &mut egui::Ui) {
        let status = &self.status;
        let work = match self.files.progress() {
            Some(progress) => Some(("Working on the file", progress)),
            None if status.is_generating() => Some(("Shaping the land", status.progress())),
            None => (status.progress() < 0.9).then(|| ("Loading chunks", status.progress())),
        };
        if let Some((what, progress)) = work {
            ui.add(
                egui::ProgressBar::new(progress).text(format!("{what}: {:.0}%", 100.0 * progress)),
            );
        }
        ui.weak(format!(
            "{} chunks, {:.2} million triangles",
            status.chunks(),
            (status.triangles() + status.plant_triangles()) as f32 / 1e6
        ));
        if let Some(error) = status.error() {
            ui.colored_label(
                ui.visuals().error_fg_color,
                format!("The last good land stays: {error}"),
            );
        }
        match &self.notice.0 {
            Some(Ok(news)) => ui.label(news),
            Some(Err(error)) => ui.colored_label(ui.visuals().error_fg_color, error),
            None => return,
        };
    }
}

/// Makes settings that depend on others give way, so that no control can make an invalid whole.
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
