//! Keeps the land around the viewers of an endless world eroded, and tells which of them have it.

use bevy::prelude::*;

use super::{Drawn, Preloads, ShownTerrain, Sight, TerrainStatus, TerrainSystems, Viewers};
use crate::terrain::Preparation;

/// What a viewer needs, in lookaheads: with scatter alone, and at the most with plants.
const REACHES: [f64; 2] = [0.5, 2.0];
/// Tiles of plants stand out of the view by about this share of it.
const OVERHANG: f64 = 0.2;

/// The viewers whose surroundings can be read without eroding them. Scatter and plants go by these.
#[derive(Resource, Default, Deref)]
pub(crate) struct SettledViewers(Vec<Sight>);

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<SettledViewers>().add_systems(
        PostUpdate,
        settle.after(TerrainSystems::Stream).before(TerrainSystems::Dress),
    );
}

fn settle(
    (terrain, drawn, viewers): (Res<ShownTerrain>, Res<Drawn>, Res<Viewers>),
    mut land: Local<Preparation>,
    mut settled: ResMut<SettledViewers>,
    mut preloads: ResMut<Preloads>,
    mut status: ResMut<TerrainStatus>,
) {
    let [least, most] = REACHES.map(|share| share * terrain.lookahead());
    let has_chunks = *drawn != Drawn::default();
    let reach =
        if has_chunks { most.min((1.0 + OVERHANG) * f64::from(drawn.distance)) } else { least };
    land.follow(&terrain, viewers.iter().map(|viewer| viewer.position.xz()), reach + least);

    let is_settled =
        |sight: &Sight| terrain.is_prepared(terrain.samples_around(sight.position.xz(), reach));
    settled.0 = viewers.iter().copied().filter(is_settled).collect();
    preloads.retain(|(_, sight)| settled.contains(sight));
    let awaits = settled.len() < viewers.len();
    status.reborrow().map_unchanged(|status| &mut status.awaits_erosion).set_if_neq(awaits);
}
