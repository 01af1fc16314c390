//! The units and projections that EPSG codes stand for, since a GeoTIFF 1.1 file may give only the
//! code. The tables follow version 11.022 of the EPSG dataset.

use super::{
    CylindricalProjection,
    units::{FOOT, SURVEY_FOOT},
};

/// Inclusive ranges of the EPSG codes of projected coordinate systems whose unit is the foot.
#[rustfmt::skip] // rustfmt would put each range on its own line.
const IN_FEET: &[[u16; 2]] = &[
    [2155, 2155], [2194, 2194], [2204, 2204], [2222, 2289], [2867, 2930], [2964, 2968], [3080, 3080], [3102, 3102],
    [3404, 3404], [3417, 3438], [3441, 3446], [3451, 3459], [3560, 3570], [3593, 3593], [3605, 3605], [3683, 3683],
    [3728, 3739], [3753, 3760], [3991, 3992], [4217, 4217], [4399, 4413], [4418, 4433], [4438, 4457], [5588, 5588],
    [5623, 5625], [5646, 5646], [5654, 5655], [6128, 6141], [6200, 6202], [6391, 6391], [6510, 6510], [6625, 6627],
    [6633, 6633], [6868, 6868], [6880, 6880], [6966, 6966], [6997, 6997], [7057, 7070], [7119, 7128], [7132, 7132],
    [7587, 7645], [8035, 8036], [8065, 8068], [8177, 8177], [8185, 8185], [8189, 8189], [8213, 8213], [8216, 8216],
    [8220, 8220], [8387, 8387], [8518, 8540], [9748, 9749], [10481, 10516], [10622, 10622], [20050, 20050],
    [23301, 23333], [26729, 26813], [26847, 26870], [32001, 32058], [32064, 32077], [32099, 32099], [32164, 32167],
    [32664, 32667],
];
/// Inclusive ranges of EPSG codes in which every second projected coordinate system, starting with
/// the first, is in feet.
#[rustfmt::skip]
const ALTERNATELY_IN_FEET: &[[u16; 2]] = &[
    [2992, 2994], [3089, 3091], [3359, 3365], [3479, 3487], [3490, 3512], [3515, 3553], [3582, 3590], [3598, 3600],
    [3608, 3636], [3640, 3664], [3668, 3676], [3677, 3679], [3680, 3682], [3686, 3692], [3696, 3700], [6405, 6413],
    [6416, 6438], [6441, 6479], [6484, 6496], [6499, 6507], [6515, 6565], [6568, 6578], [6582, 6590], [6593, 6609],
    [6612, 6618], [6785, 6863], [6885, 6887], [6923, 6925], [7258, 7370], [8091, 8093], [8096, 8182], [8193, 8197],
    [8200, 8210], [8224, 8226], [8312, 8348], [8380, 8384],
];

/// Whether `code` is a real EPSG code, as opposed to GeoTIFF's "undefined" (0) or "user-defined"
/// (32767).
pub fn is_known(code: u16) -> bool {
    (1024..32_767).contains(&code)
}

/// The length in metres of the unit of a projected coordinate system. The international foot is
/// treated as the US survey foot, since the difference is negligible for a cell size.
pub fn projected_unit(code: u16) -> f64 {
    let has = |runs: &[[u16; 2]], step: u16| {
        runs.iter().any(|&[first, last]| {
            (first..=last).contains(&code) && (code - first).is_multiple_of(step)
        })
    };
    if has(IN_FEET, 1) || has(ALTERNATELY_IN_FEET, 2) { SURVEY_FOOT } else { 1.0 }
}

/// The length in metres of the unit of the vertical coordinate system with this EPSG code.
pub fn vertical_unit(code: u16) -> f64 {
    match code {
        5702 | 6358..=6360 | 8052 | 8053 => SURVEY_FOOT,
        5614 | 5754 | 6130..=6132 | 8050 | 8051 | 8228 | 8897 => FOOT,
        _ => 1.0,
    }
}

/// Whether the vertical coordinate system with this EPSG code measures depths instead of heights.
pub fn is_depth(code: u16) -> bool {
    matches!(code, 5336 | 5612 | 5614 | 5706 | 5715 | 5734 | 5739 | 5789 | 5831 | 5861..=5867 | 5873 | 6357..=6359 | 7976 | 8051 | 8053 | 8358 | 8378 | 8897 | 9287 | 9288 | 9672 | 10150 | 10151 | 10349 | 10364 | 10370..=10379 | 10547..=10552 | 10649 | 10650 | 10678)
}

/// The projection with this EPSG code, if it is Mercator or equirectangular.
pub fn cylinder(code: u16) -> Option<CylindricalProjection> {
    let mercator = CylindricalProjection::MERCATOR;
    match code {
        3349 | 3395 | 3785 | 3832 | 3857 => Some(mercator),
        3752 | 3994 => Some(mercator.true_at(41.0)),
        3388 => Some(mercator.true_at(42.0)),
        5641 => Some(CylindricalProjection { equator: 1e7, ..mercator.true_at(2.0) }),
        2934 | 3000..=3002 | 5329..=5331 | 21100 | 25700 => {
            Some(CylindricalProjection { scale: 0.997, equator: 9e5, ..mercator })
        }
        3786 | 4087 | 4088 | 32662 | 32663 => {
            Some(CylindricalProjection { is_mercator: false, ..mercator })
        }
        _ => None,
    }
}

/// The length in metres of the linear unit with this EPSG code.
pub fn length(unit: u16) -> Option<f64> {
    match unit {
        9001 => Some(1.0),
        9002 => Some(FOOT),
        9003 => Some(SURVEY_FOOT),
        9005 => Some(0.304_797_265_4),
        9036 => Some(1000.0),
        _ => None,
    }
}

/// The size in degrees of the angular unit with this EPSG code.
pub fn angle(unit: u16) -> Option<f64> {
    match unit {
        9101 => Some(1.0_f64.to_degrees()),
        9102 | 9122 => Some(1.0),
        9103 => Some(1.0 / 60.0),
        9104 => Some(1.0 / 3600.0),
        9105 | 9106 => Some(0.9),
        _ => None,
    }
}
