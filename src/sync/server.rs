//! The server's systems: they read the clients' messages, apply their changes, and send updates.

use std::{collections::VecDeque, sync::Arc, time::Duration};

use bevy::{platform::time::Instant, prelude::*};

use super::{
    events::{ChangeAnswered, ChangeRefusal, ChangeRequested},
    link::TerrainLink,
    session::DueRequest,
    settings::TerrainServer,
    view::SharedSettings,
};
use crate::{
    generator::TerrainGenerator,
    land::history::UndoMode,
    scene::lifecycle::{RegionDemand, RegionUser},
    terrain::{Terrain, regions::Request},
};

/// How long the clients' changes are applied in one frame. The rest wait for the next frame.
const TIME_PER_FRAME: Duration = Duration::from_millis(4);

/// The settings of the running build, and their encoding once an update has needed it.
#[derive(Resource, Default)]
pub(super) struct ServedSettings(Arc<TerrainGenerator>, SharedSettings);

pub(super) fn receive(
    (terrain, limits): (Res<Terrain>, Res<TerrainServer>),
    mut served: ResMut<ServedSettings>,
    mut links: Query<&mut TerrainLink>,
    mut lineage: Local<Arc<()>>,
) {
    let is_replaced =
        !Arc::ptr_eq(&std::mem::replace(&mut lineage, terrain.lineage.clone()), &terrain.lineage);
    let is_new = !std::ptr::eq(&*served.0, terrain.generator());
    if is_new {
        *served = ServedSettings(terrain.current_edits().generator, default());
    }
    for mut link in links.iter_mut().filter(|link| link.session.is_some()) {
        let TerrainLink { channel, session: Some((_, session)), .. } = &mut *link else { continue };
        if is_new || is_replaced {
            session.follow_world(is_replaced);
        }
        channel.max_buffered = limits.max_buffered();
        let accepted =
            channel.take_messages().iter().try_for_each(|it| session.accept(it, &limits));
        if let Err(reason) = accepted {
            link.fail(reason);
        } else if channel.is_idle() && channel.take_gap() {
            link.greet();
        }
    }
}

/// Gives the clients turns, one request each, until none is left or the time is up.
pub(super) fn answer(
    world: &mut World,
    links: &mut QueryState<(Entity, &TerrainLink)>,
    mut turns: Local<VecDeque<Entity>>,
) {
    let clients: Vec<_> =
        links.iter(world).filter(|(_, link)| link.session.is_some()).map(|it| it.0).collect();
    // Those who had no turn in the last frame come first.
    let rest: Vec<_> = clients.iter().filter(|it| !turns.contains(it)).collect();
    turns.extend(rest);
    if !clients.is_empty() && world.resource::<Terrain>().undo_mode() == UndoMode::Shared {
        world.resource_mut::<Terrain>().set_undo_mode(UndoMode::ByAuthor);
    }
    let start = Instant::now();
    while start.elapsed() < TIME_PER_FRAME
        && let Some(entity) = turns.pop_front()
    {
        turns.extend(answer_next(world, entity).map(|()| entity));
    }
}

/// Answers a client's next request. Returns `None` if none is due.
fn answer_next(world: &mut World, entity: Entity) -> Option<()> {
    let (terrain, limits) =
        (world.resource::<Terrain>().clone(), world.resource::<TerrainServer>().clone());
    let now = world.resource::<Time<Real>>().elapsed();
    let link = world.get_mut::<TerrainLink>(entity).filter(|_| terrain.can_edit())?.into_inner();
    let (author, session) = link.session.as_mut()?;
    let (author, DueRequest { number, change, refusal }) =
        (*author, session.next_request(*author, &terrain, &limits, now)?);
    // An edit would have to copy what this snapshot shares with the resource.
    drop(terrain);
    let mut request = ChangeRequested { entity, author, change: change.clone(), refusal };
    if request.refusal.is_none() {
        world.trigger_ref(&mut request);
    }
    let result = match request.refusal {
        Some(reason) => Err(reason),
        None => world
            .resource_mut::<Terrain>()
            .apply_as(author, request.change)
            .map_err(|it| it.to_string()),
    };
    let result = result.map_err(ChangeRefusal::Refused);
    if let Some((_, session)) =
        world.get_mut::<TerrainLink>(entity).and_then(|it| it.into_inner().session.as_mut())
    {
        session.answer(number, result.clone());
    }
    world.trigger(ChangeAnswered {
        entity,
        change,
        result,
        provisional_id: Request::provisional_id(number),
    });
    // What an observer has queued, such as a payment, must count for the next request.
    world.flush();
    Some(())
}

pub(super) fn send(
    (terrain, time): (Res<Terrain>, Res<Time<Real>>),
    mut links: Query<&mut TerrainLink>,
    mut demand: ResMut<RegionDemand>,
    served: Res<ServedSettings>,
) {
    let mut regions = Vec::new();
    for mut link in links.iter_mut().filter(|link| link.session.is_some()) {
        let TerrainLink { channel, session: Some((author, session)), .. } = &mut *link else {
            continue;
        };
        if terrain.can_edit() {
            session.update(*author, &terrain, &served.1, channel, time.elapsed());
        }
        regions.extend(session.regions(&terrain));
    }
    demand.want(RegionUser::Clients, regions);
}
