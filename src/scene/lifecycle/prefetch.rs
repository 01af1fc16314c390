//! Erodes an endless world ahead of the viewers, and lists the viewers whose surroundings are
//! ready.

use bevy::prelude::*;

use super::{
    DrawLimits, LodView, LodViews, PendingPreloads, ShownTerrain, TerrainStatus, TerrainSystems,
};
use crate::terrain::{Preparation, Terrain};

/// The radius of eroded land that a viewer needs, in multiples of `Terrain::lookahead`: first in an
/// app without chunks, which has only scatter, and then the upper limit with chunks and plants.
const RADIUS_RANGE: [f64; 2] = [0.5, 2.0];
/// Plant tiles reach beyond the view distance by about this fraction of that distance.
const OVERHANG: f64 = 0.2;

/// The LOD views whose surroundings are already eroded, so that reading heights there does not
/// stall. Scatter and plants stream around these views only.
#[derive(Resource, Default, Deref)]
pub(crate) struct AlreadyErodedViews(Vec<LodView>);

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<AlreadyErodedViews>().add_systems(
        PostUpdate,
        prefetch.after(TerrainSystems::Stream).before(TerrainSystems::Dress),
    );
}

fn prefetch(
    (terrain, draw_limits, viewers): (Res<ShownTerrain>, Res<DrawLimits>, Res<LodViews>),
    latest: Res<Terrain>,
    mut preparation: Local<Preparation>,
    mut eroded: ResMut<AlreadyErodedViews>,
    mut preloads: ResMut<PendingPreloads>,
    mut status: ResMut<TerrainStatus>,
) {
    let [least, most] = RADIUS_RANGE.map(|share| share * terrain.lookahead());
    let has_chunks = draw_limits.has_chunks();
    let reach = if has_chunks {
        most.min((1.0 + OVERHANG) * f64::from(draw_limits.distance))
    } else {
        least
    };
    preparation.follow(&terrain, viewers.iter().map(|viewer| viewer.position.xz()), reach + least);

    let expects_regions = latest.is_same_build(&terrain)
        && latest.replica().is_none_or(|it| it.is_connected && !it.has_unserved_viewers);
    let is_eroded = |view: &LodView| {
        let around = |reach| terrain.samples_around(view.position.xz(), reach);
        terrain.is_prepared(around(reach)) && (!expects_regions || latest.has_regions(around(0.0)))
    };
    eroded.0 = viewers.iter().copied().filter(is_eroded).collect();
    preloads.retain(|(_, view)| eroded.contains(view));
    let awaits = eroded.len() < viewers.len();
    status.reborrow().map_unchanged(|status| &mut status.awaits_erosion).set_if_neq(awaits);
}
