// The camera's projection, and the view rays of full-screen shaders.

#define_import_path bevy_diamond_square::view_ray

#import bevy_pbr::mesh_view_bindings::view

// The tangent of half the field of view that is assumed for orthographic cameras, which have none.
const ORTHOGRAPHIC_SPREAD = 0.4;

fn is_orthographic() -> bool {
    return view.clip_from_view[3].w == 1.0;
}

// The world-space ray through a point in normalised device coordinates, scaled to one metre of view
// depth. It does not unproject the near plane, since mirrors and portals make that oblique.
fn view_ray(ndc: vec2<f32>) -> vec3<f32> {
    let scale = vec2(view.clip_from_view[0].x, view.clip_from_view[1].y);
    let across = select(ndc + view.clip_from_view[2].xy, ndc * ORTHOGRAPHIC_SPREAD * scale.y, is_orthographic()) / scale;
    return (view.world_from_view * vec4(across, -1.0, 0.0)).xyz;
}
