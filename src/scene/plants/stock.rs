//! The models of every layer.

use std::sync::Arc;

use bevy::prelude::*;

use super::{Step, built_in, kind::Kind, model::Model, table::Table};
use crate::{land::scatter::Flora, scene::lifecycle::ShownTerrain};

#[derive(Default)]
pub(super) struct Stock {
    /// None in the empty stock that there is before there is land.
    pub flora: Option<Flora>,
    pub kinds: Vec<Kind>,
    /// The models that have pictures, in the order of their textures.
    pub pictured: Vec<Arc<Model>>,
    /// Where the models and their plants are kept for the GPU.
    pub table: Table,
}

impl Stock {
    /// Each takes two slices of an array, and a GPU may allow only 256.
    const MAX_PICTURES: usize = 127;

    fn new(flora: Flora, own: &[Kind], table: Table) -> Self {
        let mut kinds = built_in::kinds(flora);
        kinds.retain(|kind| own.iter().all(|own| own.layer != kind.layer));
        kinds.extend_from_slice(own);
        let mut stock = Self { table, ..default() };
        for model in kinds.iter().filter(|kind| kind.has_pictures()).flat_map(|kind| &kind.models) {
            if stock.picture_of(model).is_none() {
                stock.pictured.push(model.clone());
            }
        }
        stock.pictured.truncate(Self::MAX_PICTURES);
        Self { flora: Some(flora), kinds, ..stock }
    }

    pub fn picture_of(&self, model: &Arc<Model>) -> Option<usize> {
        self.pictured.iter().position(|other| Arc::ptr_eq(other, model))
    }
}

/// A game's own kinds, as far as they have loaded.
#[derive(Resource, Default)]
pub(super) struct OwnKinds(pub Vec<Kind>);

/// The latest stock, whose textures may not have been made yet.
#[derive(Resource, Default, Deref)]
pub(super) struct Ordered(Arc<Stock>);

/// The stock that is planted.
#[derive(Resource, Default, Deref)]
pub(super) struct Stocked(pub Arc<Stock>);

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<Ordered>()
        .init_resource::<Stocked>()
        .init_resource::<OwnKinds>()
        .init_resource::<Table>()
        .add_systems(PostUpdate, order.in_set(Step::Order));
}

/// Plants a stock as soon as it is ordered, for apps that make no textures.
pub(super) fn without_textures(app: &mut App) {
    let deliver =
        |ordered: Res<Ordered>, mut stocked: ResMut<Stocked>| stocked.0 = ordered.0.clone();
    app.add_systems(PostUpdate, deliver.run_if(resource_changed::<Ordered>).in_set(Step::Deliver));
}

fn order(
    terrain: Res<ShownTerrain>,
    (own, table): (Res<OwnKinds>, Res<Table>),
    mut ordered: ResMut<Ordered>,
) {
    let suited = if terrain.is_empty() { ordered.flora } else { Some(terrain.flora()) };
    if let Some(flora) = suited.filter(|_| suited != ordered.flora || own.is_changed()) {
        ordered.0 = Arc::new(Stock::new(flora, &own.0, table.clone()));
    }
}
