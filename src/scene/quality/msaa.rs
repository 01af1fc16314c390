//! Turns multisampling (MSAA) off at low quality, unless the game has chosen it or relies on it.

use bevy::{
    camera::{MsaaWriteback, RenderTarget, primitives::Frustum},
    core_pipeline::oit::OrderIndependentTransparencySettings,
    ecs::{component::Components, system::SystemParam},
    pbr::ScreenSpaceAmbientOcclusion,
    prelude::*,
    render::camera::TemporalJitter,
    window::PrimaryWindow,
};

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

#[derive(SystemParam)]
pub(super) struct CameraStacks<'w, 's> {
    cameras: Query<'w, 's, (&'static Camera, &'static RenderTarget)>,
    window: Query<'w, 's, Entity, With<PrimaryWindow>>,
}

impl CameraStacks<'_, '_> {
    /// Whether a camera would clear what earlier cameras drew, were it not for MSAA writeback.
    fn relies_on_writeback(&self, camera: Entity) -> bool {
        let Ok((camera, target)) = self.cameras.get(camera) else { return false };
        let window = self.window.iter().next();
        let is_under = |(other, its_target): (&Camera, &RenderTarget)| {
            other.is_active
                && other.order < camera.order
                && its_target.normalize(window) == target.normalize(window)
        };
        camera.is_active
            && camera.msaa_writeback != MsaaWriteback::Off
            && !matches!(camera.clear_color, ClearColorConfig::None)
            && self.cameras.iter().any(is_under)
    }
}

/// The cameras with an effect that Bevy cannot combine with MSAA.
type NeedsMsaaOff = Or<(
    With<OrderIndependentTransparencySettings>,
    With<TemporalJitter>,
    With<ScreenSpaceAmbientOcclusion>,
)>;

/// Switches all cameras together, since cameras that draw over each other must agree on MSAA.
pub(super) fn follow_profile(
    mut commands: Commands,
    profile: Res<QualityProfile>,
    mut cameras: Query<(Entity, &mut Msaa, Has<ExplicitMsaa>, Has<SuspendedMsaa>)>,
    (stacks, with_effects): (CameraStacks, Query<(), NeedsMsaaOff>),
) {
    let needs_msaa = |(camera, &msaa, is_explicit, is_suspended): (_, &Msaa, bool, bool)| {
        let is_on = msaa != Msaa::Off;
        let is_chosen = is_on && (is_explicit || is_suspended || msaa != default());
        is_chosen || (is_on || is_suspended) && stacks.relies_on_writeback(camera)
    };
    let has_msaa = profile.has_msaa || cameras.iter().any(needs_msaa);
    for (camera, mut msaa, _, is_suspended) in &mut cameras {
        if is_suspended && (msaa.is_changed() || with_effects.contains(camera)) {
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
