//! Entities for the scatter layers, near the viewers.

use std::sync::Arc;

use bevy::{
    math::{DVec2, DVec3, I64Vec2},
    platform::collections::HashMap,
    prelude::*,
    tasks::{AsyncComputeTaskPool, Task, futures::check_ready},
};

use crate::{
    lifecycle::{ShownTerrain, TerrainStatus, TerrainSystems, Viewers},
    terrain::{Placement, Places, Terrain},
    window::SampleWindow,
};

/// Places on a side of a plot, which is what is streamed as one.
const PLOT_SIDE: i64 = 12;
/// Plots that are worked on at once, and so the most that arrive in one frame.
const PLOTS_PER_FRAME: usize = 16;
/// Entities after which a frame spawns no further plot.
const SPAWNS_PER_FRAME: usize = 256;
/// A plot stays until it is this much further away than it came, so that trembling costs nothing.
const SLACK: f64 = 1.1;
/// The share of a layer's distance that a viewer moves before its plots are chosen again.
const STRIDE: f64 = 0.02;

/// One thing of a [`ScatterLayer`](crate::ScatterLayer), with a `Transform` that stands it on the
/// ground. Observe its `Add` to give it a mesh, or to despawn one that the player has removed.
#[derive(Component, Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Scattered {
    /// The name of its layer.
    pub layer: Arc<str>,
    /// Its place and its stable id.
    pub placement: Placement,
}

pub(crate) fn plugin(app: &mut App) {
    app.add_systems(PostUpdate, stream.in_set(TerrainSystems::Dress));
}

#[derive(Default)]
struct Spawned {
    terrain: Terrain,
    layers: Vec<Layer>,
}

struct Layer {
    /// Which of the generator's layers it is.
    index: usize,
    name: Arc<str>,
    distance: f64,
    /// Metres along a plot's sides.
    side: DVec2,
    plots: HashMap<I64Vec2, Plot>,
    /// Where the viewers were when the plots were chosen.
    chosen_for: Vec<DVec3>,
    /// Plots whose things are missing or stale, the most urgent last.
    queue: Vec<I64Vec2>,
    tasks: Vec<(I64Vec2, Task<Vec<Placement>>)>,
}

#[derive(Default)]
struct Plot {
    things: Vec<(u64, Entity)>,
}

fn stream(
    mut commands: Commands,
    terrain: Res<ShownTerrain>,
    viewers: Res<Viewers>,
    #[cfg(feature = "mesh")] streaming: Res<crate::TerrainStreaming>,
    mut spawned: Local<Spawned>,
    mut status: ResMut<TerrainStatus>,
    mut things: Query<(&Scattered, &mut Transform)>,
) {
    if terrain.is_changed() {
        if terrain.origin() != spawned.terrain.origin() {
            for (thing, mut transform) in &mut things {
                let place = thing.placement.transform(&terrain).translation;
                transform.translation = place.with_y(transform.translation.y);
            }
        }
        spawned.follow(&terrain, &mut commands);
    }
    #[cfg(feature = "mesh")]
    if streaming.paused {
        return;
    }

    let (mut spawns, mut pending) = (0, 0);
    for layer in &mut spawned.layers {
        layer.choose_plots(&terrain, &viewers, &mut commands);
        layer.collect(&terrain, &mut spawns, &mut commands);
        layer.start_tasks(&terrain);
        pending += layer.queue.len() + layer.tasks.len();
    }
    status.reborrow().map_unchanged(|status| &mut status.pending_scatter).set_if_neq(pending);
}

impl Spawned {
    /// Starts afresh in a new world, and has the plots that edits touch placed again.
    fn follow(&mut self, terrain: &Terrain, commands: &mut Commands) {
        if !terrain.is_same_build(&self.terrain) {
            let plots = self.layers.drain(..).flat_map(|layer| layer.plots.into_values());
            plots.for_each(|plot| plot.despawn(commands));
            self.layers =
                (0..terrain.generator().scatter.len()).map(|i| Layer::new(terrain, i)).collect();
        } else if let Some(changes) = terrain.edits_since(&self.terrain) {
            for layer in &mut self.layers {
                let stale = |plot: &I64Vec2| {
                    let corners = [*plot, plot + 1].map(|corner| corner.as_dvec2() * layer.side);
                    let [first, last] =
                        corners.map(|corner| (corner / terrain.cell_size()).as_i64vec2());
                    changes.touch(SampleWindow::spanning(first, last, 0).grown(3))
                };
                layer.tasks.retain(|(plot, _)| !stale(plot));
                layer.queue.retain(|plot| !stale(plot));
                layer.queue.extend(layer.plots.keys().copied().filter(stale));
            }
        }
        self.terrain = terrain.clone();
    }
}

impl Layer {
    fn new(terrain: &Terrain, index: usize) -> Self {
        let layer = &terrain.generator().scatter[index];
        Self {
            index,
            name: layer.name.as_str().into(),
            distance: layer.distance.into(),
            side: Places::new(terrain, layer).pitch * PLOT_SIDE as f64,
            plots: HashMap::new(),
            chosen_for: Vec::new(),
            queue: Vec::new(),
            tasks: Vec::new(),
        }
    }

    fn choose_plots(&mut self, terrain: &Terrain, viewers: &[DVec3], commands: &mut Commands) {
        let has_stayed = |(a, b): (&DVec3, &DVec3)| a.distance(*b) <= STRIDE * self.distance;
        if viewers.len() == self.chosen_for.len()
            && viewers.iter().zip(&self.chosen_for).all(has_stayed)
        {
            return;
        }
        self.chosen_for = viewers.to_vec();

        // A viewer far above the ground under it needs nothing, even if a peak comes nearer.
        let [first, last] = terrain.limits().map(|point| terrain.metres(point));
        let lifted = |viewer: &DVec3| {
            let ground = terrain.height_in_world(viewer.xz().clamp(first, last));
            viewer.with_y((viewer.y - f64::from(ground.unwrap_or_default())).max(0.0))
        };
        let viewers: Vec<DVec3> = viewers.iter().map(lifted).collect();
        let side = self.side;
        let distance = |plot: I64Vec2| {
            let [min, max] =
                [plot, plot + 1].map(|corner| (corner.as_dvec2() * side).extend(0.0).xzy());
            viewers
                .iter()
                .map(|viewer| viewer.distance(viewer.clamp(min, max)))
                .fold(f64::MAX, f64::min)
        };

        let gone = self.plots.extract_if(|&plot, _| distance(plot) > self.distance * SLACK);
        gone.for_each(|(_, plot)| plot.despawn(commands));
        self.tasks.retain(|(plot, _)| self.plots.contains_key(plot));
        self.queue.retain(|plot| self.plots.contains_key(plot));
        for viewer in viewers.iter().filter(|viewer| viewer.y < self.distance) {
            let corners = [viewer.xz() - self.distance, viewer.xz() + self.distance];
            let [low, high] =
                corners.map(|corner| (corner.clamp(first, last) / side).floor().as_i64vec2());
            for plot in
                (low.y..=high.y).flat_map(|z| (low.x..=high.x).map(move |x| I64Vec2::new(x, z)))
            {
                if distance(plot) <= self.distance
                    && self.plots.try_insert(plot, Plot::default()).is_ok()
                {
                    self.queue.push(plot);
                }
            }
        }
        self.queue.sort_by_cached_key(|&plot| std::cmp::Reverse(distance(plot).to_bits()));
    }

    fn collect(&mut self, terrain: &Terrain, spawns: &mut usize, commands: &mut Commands) {
        self.tasks.retain_mut(|(plot, task)| {
            let placements = (*spawns < SPAWNS_PER_FRAME).then(|| check_ready(task)).flatten();
            let Some((placements, plot)) = placements.zip(self.plots.get_mut(plot)) else {
                return true;
            };
            *spawns += placements.len();
            plot.fill(placements, &self.name, terrain, commands);
            false
        });
    }

    fn start_tasks(&mut self, terrain: &Terrain) {
        while self.tasks.len() < PLOTS_PER_FRAME
            && let Some(plot) = self.queue.pop()
        {
            let (terrain, index) = (terrain.clone(), self.index);
            let place = async move {
                let (first, last) = (plot * PLOT_SIDE, (plot + 1) * PLOT_SIDE - 1);
                let places = Places::new(&terrain, &terrain.generator().scatter[index]);
                places.in_squares(first.x..=last.x, first.y..=last.y)
            };
            self.tasks.push((plot, AsyncComputeTaskPool::get().spawn(place)));
        }
    }
}

impl Plot {
    /// Things that stay keep their entities, and with them whatever the game has added.
    fn fill(
        &mut self,
        placements: Vec<Placement>,
        layer: &Arc<str>,
        terrain: &Terrain,
        commands: &mut Commands,
    ) {
        let mut earlier = std::mem::take(self);
        for placement in placements {
            let thing = Scattered { layer: layer.clone(), placement };
            let entity = match earlier.things.iter().position(|&(id, _)| id == placement.id) {
                Some(index) => {
                    let entity = earlier.things.swap_remove(index).1;
                    commands.queue(move |world: &mut World| thing.restand(entity, world));
                    entity
                }
                None => commands.spawn((thing, placement.transform(terrain))).id(),
            };
            self.things.push((placement.id, entity));
        }
        earlier.despawn(commands);
    }

    fn despawn(self, commands: &mut Commands) {
        for (_, entity) in self.things {
            if let Ok(mut entity) = commands.get_entity(entity) {
                entity.try_despawn();
            }
        }
    }
}

impl Scattered {
    /// Moves an entity up or down with its ground, unless the game has despawned it.
    fn restand(self, entity: Entity, world: &mut World) {
        let Ok(mut entity) = world.get_entity_mut(entity) else { return };
        let Some(was) = entity.get::<Self>().map(|thing| thing.placement.position.y) else {
            return;
        };
        if let Some(mut transform) = entity.get_mut::<Transform>() {
            transform.translation.y += (self.placement.position.y - was) as f32;
        }
        entity.insert(self);
    }
}
