// What the season, the weather and the game's colours do to one plant.

#define_import_path bevy_diamond_square::plant_seasons

#import bevy_diamond_square::{
    shared_uniform::frame_data,
    weather_foliage::{bareness, crowns_color, dormancy, foliage_season, grass_color, leaf_paint},
    weather_local::{climate_at, ground_cover},
}

// The values of `GrowthHabit` in `colors.rs`.
const WOODY: u32 = 0u;
const GRASS = 1u;
const FLOWERS = 2u;
// The depths of snow in metres over which low plants are buried.
const BURYING = vec2(0.03, 0.2);
// The atlas has this many sprites along a side, and that of bare twigs in this cell.
const SPRITES_PER_SIDE = 4.0;
const TWIGS_CELL = vec2(3.0, 0.0);
// The fall order above which a fallen leaf card shows twigs. The other cards vanish, since twigs hide
// nothing, and a bare wood would otherwise cost far more overdraw than a leafy one. Impostors keep all.
const FIRST_WITH_TWIGS: f32 = 0.45;

struct PlantCondition {
    climate: vec4<f32>,
    // The fraction of the leaves that have fallen.
    bare: f32,
    // Multiplies the size of a plant that withers or is snowed under.
    size: f32,
    // The new tint of the leaves, and the factor on the colour of the bark.
    tint: vec3<f32>,
    bark: vec3<f32>,
    // The natural leaves' green over their red.
    greenness: f32,
    // The new colour of the ground that a distant impostor blends into.
    ground: vec3<f32>,
}

// `row` is the plant's species, and `tint` and `ground` are its colours in a natural summer.
fn plant_condition(row: u32, root: vec3<f32>, random_phase: f32, tint: vec3<f32>, ground: vec3<f32>) -> PlantCondition {
    var out = PlantCondition(vec4(0.0), 0.0, 1.0, tint, vec3(1.0), 1.0, ground);
#ifdef TERRAIN_WEATHER
    out.climate = climate_at(root.xz);
#else
    if frame_data.has_plant_colors == 0u {
        return out;
    }
#endif
    let species = frame_data.species[row];
    let season = foliage_season(out.climate, root.y, random_phase);
    out.bare = bareness(species, season);
#ifdef TERRAIN_WEATHER
    if species.habit != WOODY {
        let dying = dormancy(season);
        let withered = select(select(0.7 * out.bare, smoothstep(0.1, 0.45, dying), species.habit == FLOWERS), 0.3 * dying, species.habit == GRASS);
        out.size = (1.0 - withered) * (1.0 - smoothstep(BURYING.x, BURYING.y, ground_cover(root, vec3(0.0, 1.0, 0.0), out.climate).x));
        out.bare = 0.0;
    }
#endif
#ifdef PLANT_COLORED
    let paint = leaf_paint(species, season);
    out.tint = tint * (1.0 - paint.a + paint.rgb / species.natural);
    if species.habit == GRASS {
        // The tint of grass is the ground's colour, and not a variation around 1.
        out.tint = grass_color(tint * (1.0 - paint.a) + paint.rgb / species.natural * (0.8 + 0.4 * random_phase), season);
    }
    out.bark = species.bark;
    out.greenness = species.natural.g / species.natural.r;
    out.ground = crowns_color(ground, species, season);
#endif
    return out;
}

// Moves the UV of a leaf to the same point of the sprite of bare twigs.
fn bare_uv(uv: vec2<f32>) -> vec2<f32> {
    return (TWIGS_CELL + fract(uv * SPRITES_PER_SIDE)) / SPRITES_PER_SIDE;
}
