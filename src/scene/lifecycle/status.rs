//! The terrain's loading status, its run conditions and its diagnostics.

use bevy::{
    diagnostic::{Diagnostic, DiagnosticPath, Diagnostics, RegisterDiagnostic},
    prelude::*,
};

use super::{
    ShownTerrain, TerrainSystems,
    signals::{TerrainDrawn, TerrainReady},
};
use crate::{error::SettingsError, terrain::Terrain};

/// The state of the terrain's loading, for loading screens and debug panels.
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::prelude::*};
/// fn show_progress(status: Res<TerrainStatus>) {
///     info!("{:.0}% loaded", 100.0 * status.progress());
/// }
/// ```
#[derive(Resource, Clone, Debug, Default, PartialEq)]
pub struct TerrainStatus {
    pub(super) error: Option<SettingsError>,
    /// The progress from 0 to 1 of the world that is being built, if any.
    pub(super) generating: Option<f32>,
    pub(super) ready: bool,
    pub(super) loaded: bool,
    pub(crate) milestone: LoadMilestone,
    /// Whether there is a renderer, and it has yet to draw the current world.
    pub(crate) awaits_renderer: bool,
    pub(crate) chunks: usize,
    pub(crate) triangles: usize,
    /// Chunks that are wanted but not yet shown.
    pub(crate) pending_chunks: usize,
    /// The fraction of the wanted chunks that are built, or `None` once all are.
    pub(crate) streaming: Option<f32>,
    pub(crate) pending_scatter: usize,
    pub(crate) awaits_textures: bool,
    pub(crate) texture_errors: Vec<String>,
    pub(crate) pending_plants: usize,
    pub(crate) plant_triangles: usize,
    /// Whether plants wait for a game's models, or for their textures.
    pub(crate) awaits_models: bool,
    pub(crate) awaits_water: bool,
    pub(crate) awaits_shadows: bool,
    pub(crate) awaits_weather: bool,
    /// Whether the land around a viewer is still being eroded.
    pub(super) awaits_erosion: bool,
    /// Whether edits near a viewer are still being read from a folder, or sent by a server.
    pub(super) awaits_regions: bool,
    pub(crate) model_errors: Vec<String>,
}

impl TerrainStatus {
    /// The diagnostic of [`chunks`](Self::chunks).
    pub const CHUNKS: DiagnosticPath = DiagnosticPath::const_new("terrain/chunks");
    /// The diagnostic of [`triangles`](Self::triangles).
    pub const TRIANGLES: DiagnosticPath = DiagnosticPath::const_new("terrain/triangles");
    /// The diagnostic of [`pending_chunks`](Self::pending_chunks).
    pub const PENDING_CHUNKS: DiagnosticPath = DiagnosticPath::const_new("terrain/pending_chunks");

    /// Why the current [`TerrainGenerator`](crate::TerrainGenerator) was rejected, if it was. The
    /// land of the last valid settings stays meanwhile.
    pub fn error(&self) -> Option<&SettingsError> {
        self.error.as_ref()
    }

    /// An error message for each ground layer whose images are missing or invalid, which names the
    /// image. The plugin also logs these messages.
    pub fn texture_errors(&self) -> &[String] {
        &self.texture_errors
    }

    /// An error message for each plant layer whose models are missing or invalid, which names the
    /// cause. The plugin also logs these messages.
    pub fn model_errors(&self) -> &[String] {
        &self.model_errors
    }

    /// Whether a new world is being built in the background, as an eroded one is, or its file is
    /// being loaded.
    pub fn is_generating(&self) -> bool {
        self.generating.is_some()
    }

    /// Whether there is land, and everything that the viewers need is shown. It is false while
    /// chunks wait for a first viewer or textures are being prepared, and for a few frames whenever
    /// a viewer moves on.
    pub fn is_ready(&self) -> bool {
        self.ready
    }

    /// Whether the land has been [ready](Self::is_ready) at least once. It stays true while viewers
    /// move and the land regenerates, until the land is removed.
    pub fn is_loaded(&self) -> bool {
        self.loaded
    }

    /// Whether [`TerrainDrawn`] has been triggered for the current world.
    pub fn is_drawn(&self) -> bool {
        self.milestone == LoadMilestone::Drawn && !self.is_generating()
    }

    /// Loading progress. It runs from 0 to 1 while the world is generated, if that takes time, and
    /// then from 0 to 1 again while chunks are built.
    pub fn progress(&self) -> f32 {
        let rest = if self.ready || self.chunks > 0 { 1.0 } else { 0.0 };
        self.generating.or(self.streaming).unwrap_or(rest)
    }

    /// The number of chunks in memory, shown or about to be shown.
    pub fn chunks(&self) -> usize {
        self.chunks
    }

    /// The number of triangles in all chunks in memory, including skirts and rivers.
    pub fn triangles(&self) -> usize {
        self.triangles
    }

    /// The number of triangles in all plants in memory. A camera sees about a quarter of them.
    pub fn plant_triangles(&self) -> usize {
        self.plant_triangles
    }

    /// The number of chunks that are known to be needed and are not built yet.
    pub fn pending_chunks(&self) -> usize {
        self.pending_chunks
    }
}

/// A run condition for gameplay systems, which is true from the first [`TerrainReady`] until the
/// land is removed.
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::prelude::*};
/// # fn drive() {}
/// App::new().add_systems(Update, drive.run_if(terrain_loaded));
/// ```
pub fn terrain_loaded(status: Res<TerrainStatus>) -> bool {
    status.is_loaded()
}

/// A run condition that is true only while nothing is being streamed, as before a screenshot:
/// [`TerrainStatus::is_ready`]. For gameplay, use [`terrain_loaded`].
pub fn terrain_ready(status: Res<TerrainStatus>) -> bool {
    status.is_ready()
}

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<TerrainStatus>()
        .register_diagnostic(Diagnostic::new(TerrainStatus::CHUNKS))
        .register_diagnostic(Diagnostic::new(TerrainStatus::TRIANGLES))
        .register_diagnostic(Diagnostic::new(TerrainStatus::PENDING_CHUNKS))
        .add_systems(PostUpdate, report.in_set(TerrainSystems::Report));
}

/// The last loading event of the current world: `TerrainGenerated`, `TerrainReady` or
/// `TerrainDrawn`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum LoadMilestone {
    #[default]
    Generated,
    Ready,
    Drawn,
}

/// Works out whether the terrain is ready, triggers the loading events, and records diagnostics.
fn report(
    mut commands: Commands,
    terrain: Res<Terrain>,
    shown: Res<ShownTerrain>,
    mut status: ResMut<TerrainStatus>,
    mut diagnostics: Diagnostics,
) {
    let mut new = status.clone();
    new.ready = !terrain.is_empty()
        && !status.is_generating()
        && shown.is_same_ground(&terrain)
        && status.streaming.is_none()
        && status.pending_scatter == 0
        && status.pending_plants == 0
        && !status.awaits_textures
        && !status.awaits_water
        && !status.awaits_shadows
        && !status.awaits_weather
        && !status.awaits_erosion
        && !status.awaits_regions
        && !status.awaits_models;
    new.loaded = new.ready || new.loaded && !terrain.is_empty();
    if terrain.is_empty() {
        new.milestone = LoadMilestone::Generated;
    }
    if new.ready && new.milestone == LoadMilestone::Generated {
        new.milestone = LoadMilestone::Ready;
        commands.trigger(TerrainReady);
    }
    if new.milestone == LoadMilestone::Ready && !new.awaits_renderer {
        new.milestone = LoadMilestone::Drawn;
        commands.trigger(TerrainDrawn);
    }
    status.set_if_neq(new);
    diagnostics.add_measurement(&TerrainStatus::CHUNKS, || status.chunks as f64);
    diagnostics.add_measurement(&TerrainStatus::TRIANGLES, || status.triangles as f64);
    diagnostics.add_measurement(&TerrainStatus::PENDING_CHUNKS, || status.pending_chunks as f64);
}
