#define_import_path bevy_diamond_square::view_ray

#import bevy_pbr::mesh_view_bindings::view

// The tangent of half the field of view that an orthographic camera, which has none, is taken to have.
const ORTHOGRAPHIC_SPREAD = 0.4;

// The ray through a point of the screen, from the eye to one metre ahead of it, in the world's axes.
// It leaves the near plane alone, since a mirror or a portal tilts that.
fn view_ray(ndc: vec2<f32>) -> vec3<f32> {
    let scale = vec2(view.clip_from_view[0].x, view.clip_from_view[1].y);
    let is_orthographic = view.clip_from_view[3].w == 1.0;
    let across = select(ndc + view.clip_from_view[2].xy, ndc * ORTHOGRAPHIC_SPREAD * scale.y, is_orthographic) / scale;
    return (view.world_from_view * vec4(across, -1.0, 0.0)).xyz;
}
