//! Building a new [`Terrain`] when the settings change.

use std::time::Duration;

use bevy::prelude::*;

use super::{
    TerrainStatus, TerrainSystems,
    building::{Build, TerrainBuilding},
    signals::{TerrainChange, TerrainGenerated, TerrainStarted},
};
use crate::{generator::TerrainGenerator, storage::SavedWorld, terrain::Terrain};

/// While the settings keep changing, as under a dragged slider, a build runs to its end so that
/// there is something to see. Once they have rested this long, a stale one is cancelled.
const REST: Duration = Duration::from_millis(250);

pub(super) fn plugin(app: &mut App) {
    app.register_type::<TerrainBuilding>()
        .init_resource::<TerrainBuilding>()
        .init_resource::<Regeneration>()
        .add_systems(PreStartup, regenerate.in_set(TerrainSystems::Generate))
        .add_systems(
            RunFixedMainLoop,
            (regenerate, announce)
                .chain()
                .in_set(TerrainSystems::Generate)
                .in_set(RunFixedMainLoopSystems::BeforeFixedMainLoop),
        );
}

impl Command for SavedWorld {
    type Out = ();

    fn apply(self, world: &mut World) {
        world.insert_resource(self.generator.clone());
        world.get_resource_or_init::<Regeneration>().loading = Some(self);
    }
}

#[derive(Resource, Default)]
pub(super) struct Regeneration {
    /// Valid settings that are neither built nor being built, and when they were set.
    wanted: Option<(TerrainGenerator, Duration)>,
    building: Option<Build>,
    /// The warnings about the last valid settings, which are not logged again.
    warnings: Vec<String>,
    /// A saved world whose edits wait for its land.
    loading: Option<SavedWorld>,
    /// Whether the generator is about to be replaced by an asset that is loading.
    pub awaits_source: bool,
    /// What [`TerrainGenerated`] has yet to tell of.
    news: Option<TerrainChange>,
    /// Whether the game has been told that there is land.
    has_started: bool,
}

impl Regeneration {
    /// Takes note of valid settings.
    fn want(&mut self, settings: &TerrainGenerator, current: &Terrain, now: Duration) {
        let warnings = settings.warnings_after((!current.is_empty()).then(|| current.generator()));
        for warning in warnings.iter().filter(|warning| !self.warnings.contains(warning)) {
            warn!("a terrain setting has no effect: {warning}");
        }
        self.warnings = warnings;
        self.loading.take_if(|saved| saved.generator != *settings);

        if !current.is_empty() && current.generator() == settings {
            (self.wanted, self.building) = (None, None);
        } else if self.building.as_ref().is_some_and(|build| build.settings == *settings) {
            self.wanted = None;
        } else if self.wanted.as_ref().is_none_or(|(wanted, _)| wanted != settings) {
            self.wanted = Some((settings.clone(), now));
        }
    }

    /// Moves the work on, and gives a terrain if one is finished.
    fn advance(
        &mut self,
        current: &Terrain,
        how: &TerrainBuilding,
        now: Duration,
    ) -> Option<Terrain> {
        if let Some(built) = self.building.as_mut().and_then(Build::poll) {
            self.building = None;
            return built.ok();
        }
        let (settings, since) = self.wanted.as_ref().filter(|_| !self.awaits_source)?;
        let is_slow = settings.erosion.is_some() || settings.base_map.is_some();
        if self.building.is_some() && is_slow && now.saturating_sub(*since) < REST {
            return None;
        }
        let (settings, _) = self.wanted.take()?;
        self.building = None;
        if let Some(repainted) = current.repainted(&settings) {
            return Some(repainted);
        }
        if !is_slow {
            return settings.build().ok();
        }
        let edits = self.loading.as_ref().map_or(current.edits(), |saved| &saved.edits);
        self.building = Some(Build::start(settings, None, edits.clone(), how));
        None
    }

    /// The saved world that waits for this land.
    fn loading_onto(&self, terrain: &Terrain) -> Option<&SavedWorld> {
        let is_its = |saved: &&SavedWorld| saved.generator == *terrain.generator();
        self.loading.as_ref().filter(|_| !terrain.is_empty()).filter(is_its)
    }

    /// Gives the land the edits that wait for it, once that will not hold up the frame.
    fn load(&mut self, terrain: &mut ResMut<Terrain>, how: &TerrainBuilding) {
        let Some(saved) = self.loading_onto(terrain).filter(|_| self.building.is_none()) else {
            return;
        };
        if terrain.would_erode_for(&saved.edits) {
            let SavedWorld { generator, edits } = saved.clone();
            self.building = Some(Build::start(generator, Some((**terrain).clone()), edits, how));
        } else if let Some(saved) = self.loading.take() {
            terrain.load_edits(saved.edits);
            self.note(TerrainChange::Save);
        }
    }

    fn progress(&self) -> Option<f32> {
        let waiting = (self.wanted.is_some() || self.awaits_source).then_some(0.0);
        self.building.as_ref().map(|build| build.job.progress()).or(waiting)
    }

    fn note(&mut self, change: TerrainChange) {
        self.news = self.news.max(Some(change));
    }
}

pub(super) fn regenerate(
    generator: Option<Res<TerrainGenerator>>,
    time: Option<Res<Time<Real>>>,
    how: Res<TerrainBuilding>,
    mut regeneration: ResMut<Regeneration>,
    mut terrain: ResMut<Terrain>,
    mut status: ResMut<TerrainStatus>,
) {
    let Some(generator) = generator else {
        *regeneration = Regeneration { awaits_source: regeneration.awaits_source, ..default() };
        if !terrain.is_empty() {
            *terrain = Terrain::default();
        }
        status.set_if_neq(TerrainStatus {
            error: None,
            generating: regeneration.progress(),
            ready: false,
            loaded: false,
            ..status.clone()
        });
        return;
    };

    let now = time.map_or(Duration::ZERO, |time| time.elapsed());
    if generator.is_changed() {
        let error = generator.validate().err();
        match &error {
            None => regeneration.want(&generator, &terrain, now),
            Some(error) if status.error.as_ref() != Some(error) => {
                error!("the terrain keeps its last valid settings: {error}");
            }
            Some(_) => {}
        }
        status.reborrow().map_unchanged(|status| &mut status.error).set_if_neq(error);
    }

    let built = regeneration.advance(&terrain, &how, now);
    let is_stopgap = !regeneration.has_started && (built.is_none() || regeneration.awaits_source);
    if let Some(mut built) = built {
        let is_same_land = built.has_land_of(&terrain);
        regeneration.note(if is_same_land { TerrainChange::Look } else { TerrainChange::Land });
        if regeneration.loading_onto(&built).is_some() {
            built.set_origin(terrain.origin());
        } else {
            built.succeed(&terrain);
        }
        *terrain = built;
    }
    // `Startup` has asked for another world than the one that was built for it to query. Nobody has
    // been told of that one, and it must be neither shown nor stood on.
    if is_stopgap && !terrain.is_empty() && regeneration.progress().is_some() {
        let mut empty = Terrain::default();
        empty.succeed(&terrain);
        (*terrain, regeneration.news) = (empty, None);
        if generator.validate().is_ok() {
            regeneration.want(&generator, &terrain, now);
        }
    }
    regeneration.load(&mut terrain, &how);
    let generating = regeneration.progress();
    if generating != status.generating {
        (status.generating, status.ready) = (generating, false);
    }
}

/// Not in `PreStartup`, so that observers can count on all that `Startup` has done.
fn announce(
    mut commands: Commands,
    mut regeneration: ResMut<Regeneration>,
    mut status: ResMut<TerrainStatus>,
) {
    let Some(change) = regeneration.news.take() else { return };
    status.ready = false;
    let is_first = !std::mem::replace(&mut regeneration.has_started, true);
    if is_first {
        commands.trigger(TerrainStarted);
    }
    commands.trigger(TerrainGenerated { change });
}
