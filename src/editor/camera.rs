//! Finds the camera that the editor picks the ground through, and keeps egui on a visible camera.

use bevy::{
    camera::{RenderTarget, visibility::RenderLayers},
    ecs::system::SystemParam,
    prelude::*,
};
use bevy_egui::{EguiContext, EguiGlobalSettings, EguiSchedule, PrimaryEguiContext};

use crate::scene::streaming::TerrainStreaming;

type CameraQueryData = (Entity, &'static Camera, &'static GlobalTransform);

#[derive(SystemParam)]
pub(super) struct MainCameraQuery<'w, 's> {
    all: Query<
        'w,
        's,
        (CameraQueryData, &'static RenderTarget, Option<&'static RenderLayers>),
        With<Camera3d>,
    >,
}

impl MainCameraQuery<'_, '_> {
    /// The active camera of the lowest order that draws the terrain to a window.
    pub fn main(
        &self,
        streaming: &TerrainStreaming,
    ) -> Option<(Entity, &Camera, &GlobalTransform)> {
        let showing = self.all.iter().filter(|((_, camera, _), target, layers)| {
            is_on_screen(camera, target)
                && streaming.render_layers.intersects(layers.unwrap_or_default())
        });
        showing.map(|(view, ..)| view).min_by_key(|(_, camera, _)| camera.order)
    }
}

fn is_on_screen(camera: &Camera, target: &RenderTarget) -> bool {
    camera.is_active && matches!(target, RenderTarget::Window(_))
}

/// Moves egui's primary context to a camera that is on screen.
///
/// bevy_egui attaches the context to an app's first camera for good, though that camera often
/// belongs to a menu and is later despawned or deactivated.
pub(super) fn keep_egui_on_screen(
    mut commands: Commands,
    settings: Res<EguiGlobalSettings>,
    hosts: Query<(Entity, &Camera, &RenderTarget), With<PrimaryEguiContext>>,
    others: Query<(Entity, &Camera, &RenderTarget), Without<EguiContext>>,
    mut had_host: Local<bool>,
) {
    // Wait until bevy_egui has placed its primary context, or it would add a second one beside
    // ours.
    *had_host |= !hosts.is_empty();
    let is_shown =
        |(_, camera, target): &(Entity, &Camera, &RenderTarget)| is_on_screen(camera, target);
    // A game that has turned `auto_create_primary_context` off places the context itself.
    if !*had_host
        || !settings.auto_create_primary_context
        || hosts.iter().any(|host| is_shown(&host))
    {
        return;
    }
    if let Some((topmost, ..)) =
        others.iter().filter(is_shown).max_by_key(|(_, camera, _)| camera.order)
    {
        for (host, ..) in &hosts {
            commands.entity(host).remove::<(PrimaryEguiContext, EguiContext, EguiSchedule)>();
        }
        commands.entity(topmost).insert(PrimaryEguiContext);
    }
}
