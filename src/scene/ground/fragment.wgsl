#import bevy_diamond_square::{early_depth::is_hidden, io::GroundPoint, layers::ground_layers, shading::{ground_pbr_input, ground_output}}
#ifdef PREPASS_PIPELINE
#import bevy_pbr::prepass_io::FragmentOutput
#else
#import bevy_pbr::forward_io::FragmentOutput
#endif

@fragment
fn fragment(in: GroundPoint, @builtin(front_facing) is_front: bool) -> FragmentOutput {
    if is_hidden() {
        return FragmentOutput();
    }
    return ground_output(in, ground_pbr_input(in, ground_layers(in), is_front));
}
