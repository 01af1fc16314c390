// The plants' fragment shader: lights a plant, or writes it to the deferred G-buffer.

#import bevy_diamond_square::{early_depth::is_hidden, plant_io::PlantVaryings, plant_shading::{plant_output, plant_surface}}
#ifdef PREPASS_PIPELINE
#import bevy_pbr::prepass_io::FragmentOutput
#else
#import bevy_pbr::forward_io::FragmentOutput
#endif

@fragment
fn fragment(in: PlantVaryings, @builtin(front_facing) is_front: bool) -> FragmentOutput {
    if is_hidden() {
        return FragmentOutput();
    }
    return plant_output(in, plant_surface(in, is_front));
}
