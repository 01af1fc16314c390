//! Turns multisampling (MSAA) off at low quality, unless the game has chosen it.

use bevy::{camera::primitives::Frustum, ecs::component::Components, prelude::*};

use super::QualityProfile;

/// Marks a camera whose `Msaa` the game has inserted, even if with Bevy's default value.
#[derive(Component)]
pub(super) struct ExplicitMsaa;

/// Marks a camera whose multisampling the plugin has turned off.
#[derive(Component)]
pub(super) struct SuspendedMsaa;

/// Bevy lists a bundle's own components before the required ones, and `Camera` requires a `Frustum`
/// before `Msaa`. So an `Msaa` listed after the frustum is the default one.
pub(super) fn mark_explicit(insert: On<Insert, Msaa>, mut commands: Commands, ids: &Components) {
    let (frustum, msaa) = (ids.component_id::<Frustum>(), ids.component_id::<Msaa>());
    let mut earlier = insert.trigger().components.iter().take_while(|&&id| Some(id) != msaa);
    if earlier.all(|&id| Some(id) != frustum) {
        commands.entity(insert.entity).try_insert(ExplicitMsaa).try_remove::<SuspendedMsaa>();
    }
}

/// Switches all cameras together, since cameras that draw over each other must agree on MSAA.
pub(super) fn follow_profile(
    mut commands: Commands,
    profile: Res<QualityProfile>,
    mut cameras: Query<(Entity, &mut Msaa, Has<ExplicitMsaa>, Has<SuspendedMsaa>)>,
) {
    let is_chosen = |(_, &msaa, is_explicit, is_suspended): (_, &Msaa, bool, bool)| {
        msaa != Msaa::Off && (is_explicit || is_suspended || msaa != default())
    };
    let has_msaa = profile.has_msaa || cameras.iter().any(is_chosen);
    for (camera, mut msaa, _, is_suspended) in &mut cameras {
        if is_suspended && *msaa != Msaa::Off {
            commands.entity(camera).try_insert(ExplicitMsaa).try_remove::<SuspendedMsaa>();
        } else if is_suspended && has_msaa {
            *msaa = default();
            commands.entity(camera).try_remove::<SuspendedMsaa>();
        } else if !has_msaa && *msaa != Msaa::Off {
            *msaa = Msaa::Off;
            commands.entity(camera).try_insert(SuspendedMsaa);
        }
    }
}
