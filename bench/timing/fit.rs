//! Huber's robust regression of a time on two things that the observer knows.
//!
//! A busy machine stretches some times a hundredfold, which would swamp a least-squares fit. So
//! each round fits the residuals only as far as a limit, and adds the result to the model.

/// The limit on a residual, in median absolute residuals. It is low, since delays are common.
const RESIDUAL_LIMIT: f64 = 1.0;

const ROUNDS: usize = 100;

pub(super) struct Point {
    pub(super) whole_query: f64,
    pub(super) at_wanted: f64,
    pub(super) seconds: f64,
}

pub(super) struct Fit {
    /// The seconds that one unit of `at_wanted` adds, when `whole_query` stays the same.
    pub(super) effect: f64,
    pub(super) standard_error: f64,
    /// The mean absolute residual.
    pub(super) unexplained: f64,
}

impl Fit {
    /// `None` if `whole_query` never varies, or `at_wanted` only with it.
    pub(super) fn robust(points: &[Point]) -> Option<Self> {
        // With the mean and each other taken out, the two columns can be fitted one at a time.
        let whole_query = centred(points.iter().map(|point| point.whole_query).collect());
        let mut at_wanted = centred(points.iter().map(|point| point.at_wanted).collect());
        let overlap = slope(&whole_query, &at_wanted)?;
        subtract(&mut at_wanted, overlap, &whole_query);
        let constant = vec![1.0; points.len()];

        let mut residuals: Vec<f64> = points.iter().map(|point| point.seconds).collect();
        let usual_time = median(residuals.clone());
        subtract(&mut residuals, usual_time, &constant);
        let mut effect = 0.0;
        for _ in 0..ROUNDS {
            let limited = limit(&residuals);
            effect += slope(&at_wanted, &limited)?;
            for column in [&constant, &whole_query, &at_wanted] {
                subtract(&mut residuals, slope(column, &limited)?, column);
            }
        }

        // Only the points within the limit respond to a change in the model.
        let limited = limit(&residuals);
        let count = points.len() as f64;
        let within_limit = residuals.iter().zip(&limited).filter(|(a, b)| a == b).count() as f64;
        let deviation = (dot(&limited, &limited) / (count - 3.0)).sqrt() * count / within_limit;
        Some(Self {
            effect,
            standard_error: deviation / dot(&at_wanted, &at_wanted).sqrt(),
            unexplained: residuals.iter().map(|residual| residual.abs()).sum::<f64>() / count,
        })
    }

    pub(super) fn z(&self) -> f64 {
        self.effect / self.standard_error
    }
}

pub(super) fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn limit(residuals: &[f64]) -> Vec<f64> {
    let limit = RESIDUAL_LIMIT * median(residuals.iter().map(|residual| residual.abs()).collect());
    residuals.iter().map(|residual| residual.clamp(-limit, limit)).collect()
}

fn centred(values: Vec<f64>) -> Vec<f64> {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    values.into_iter().map(|value| value - mean).collect()
}

/// The multiple of `column` that is nearest to `values`, unless `column` is all but zero.
fn slope(column: &[f64], values: &[f64]) -> Option<f64> {
    let square = dot(column, column);
    (square > 1e-9).then(|| dot(column, values) / square)
}

fn subtract(values: &mut [f64], multiple: f64, column: &[f64]) {
    for (value, entry) in values.iter_mut().zip(column) {
        *value -= multiple * entry;
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
