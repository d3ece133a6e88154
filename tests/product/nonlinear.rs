//! Nonlinear problems, against closed forms.

use crate::closed_forms::*;
use crate::support::*;
use std::f64::consts::{E, PI};

/// Kirchhoff's transform makes e^u harmonic.
const KIRCHHOFF: &str = "[mesh]\nrectangle = { divisions = 3, jitter = 0.2 }\n\
                         [equation]\ndiffusion = 'exp(u)'\nexact = 'ln(1 + 5*(exp(x)*sin(y) + x*y))'\n";

#[test]
fn kirchhoffs_transform_gives_the_solution() {
    assert_rate_and_effectivity(KIRCHHOFF);
    assert_every_method(KIRCHHOFF);
    let rise = 1.0 - 1f64.cos();
    assert_quantities(
        KIRCHHOFF,
        &[("flux = 'right'", 5.0 * (E * rise + 0.5)), ("mean = 'exp(u)'", 1.0 + 5.0 * ((E - 1.0) * rise + 0.25))],
    );
    assert_resumes(KIRCHHOFF);
}

#[test]
fn every_coefficient_can_use_the_solution_and_newton_converges_quadratically() {
    let all = "[parameters]\ncross = '0.1*uy'\n[mesh]\nrectangle = { divisions = 3 }\n\
               [equation]\ndiffusion = [['2 + ux^2', 'cross'], ['cross', '1 + u^2']]\nreaction = 'u^2 + ux'\nconvection = [1, 'x']\n\
               exact = 'sin(2*x + y)'\nsource = 'auto'\n[[boundary]]\ndirichlet = 'exact'\n\
               [[boundary]]\non = 'top'\nrobin = { alpha = '1 + u^2', value = 'exact' }\n";
    let outcome = solve(all, &["stop.dofs=50000"]);
    assert_near(error_rate(&outcome), 1.0, 0.06, "the rate");
    assert_near(last(&outcome).effectivity().unwrap(), 1.0, 0.05, "the effectivity");
    // The tangent is up to three times the diffusion, and the residual's constant grows with that. Its rate must not suffer.
    let by_residual = solve(all, &["stop.dofs=10000", "method.estimator=residual"]);
    assert_near(rate(&by_residual, |level| level.estimate), 1.0, 0.1, "the rate of the residual");
    // With any term of the tangent wrong, twelve digits from this near take more steps.
    let near = summary(all, &["--element=P6", "--set=stop.levels=1", "--set=equation.guess='1.001*sin(2*x + y)'"]);
    assert!(near["levels"][0]["newton_steps"].as_u64().unwrap() <= 3, "{}", near["levels"][0]);
}

#[test]
fn a_saturating_ring_follows_its_curve_from_the_default_guess() {
    // Ampère's law gives H = 1000/r, whatever the material. At r = 0.5 that is a row of the table.
    let ring = "[tables]\nH = { points = [[0, 0], [0.8, 160], [1.2, 400], [1.4, 1000], [1.5, 2000], [1.6, 4500], [2, 60000]] }\n\
                [mesh]\noutline = { center = [0, 0], radius = 1 }\nholes = [{ center = [0, 0], radius = 0.25 }]\n\
                inclusions = [{ center = [0, 0], radius = 0.5 }]\nsize = 0.25\n[equation]\ndiffusion = 'H(grad)/grad'\n\
                [[boundary]]\non = 'outline'\ndirichlet = 0\n[[boundary]]\non = 'hole1'\nneumann = 4000\n";
    assert_quantities(
        ring,
        &[("mean = 'grad', on = 'inclusion1', over = 'lines'", 1.5), ("flux = 'outline'", -2000.0 * PI)],
    );
    // Its first iterates lie far beyond the table, but its solution does not.
    assert_eq!(solve(ring, &["stop.dofs=3000"]).warnings, [""; 0]);
}

#[test]
fn a_rod_radiates_at_1500_kelvin_from_the_default_guess() {
    let source = 2.0 * 5e-8 * (1500f64.powi(4) - 300f64.powi(4)) / 0.02;
    let rod = format!(
        "[mesh]\nrectangle = {{ x = [0, 0.02], y = [0, 0.04], divisions = 2 }}\n[equation]\ncoordinates = 'axisymmetric'\n\
         diffusion = '0.01*u'\nsource = {source}\n[[boundary]]\non = 'right'\nneumann = '-5e-8*(u^4 - 300^4)'\n"
    );
    let centre = (1500f64.powi(2) + source * 0.02f64.powi(2) / 0.02).sqrt();
    assert_quantities(&rod, &[("mean = 'u', on = 'right'", 1500.0), ("maximum = 'u'", centre)]);
    // A cold side makes the first linear solution far too hot.
    let slab = "[mesh]\nrectangle = { divisions = 2 }\n[[boundary]]\non = 'left'\ndirichlet = 0\n\
                [[boundary]]\non = 'right'\nrobin = { alpha = '5e-8*u^3', value = '1500 + 5e-8*1500^4' }\n";
    assert_quantities(slab, &[("flux = 'right'", 1500.0)]);
}

#[test]
fn a_power_of_the_gradient_needs_no_guess() {
    let disk = "[mesh]\noutline = { center = [0, 0], radius = 1 }\nsize = 0.4\n\
                [equation]\ndiffusion = 'grad'\nsource = 1\nexact = 'sqrt(2)/3*(1 - r^1.5)'\n";
    assert_rate_and_effectivity(disk);
}

#[test]
fn newtons_failure_keeps_the_finished_levels_and_says_what_to_try() {
    // Bratu's problem has no solution past 6.808, but coarse meshes do not know that.
    let desk = Desk::with("[mesh]\nrectangle = { divisions = 4 }\n[equation]\nsource = '6.9*exp(u)'\n");
    desk.run(&["run", "p.toml", "--element=P1"]).expect(3, &["Newton's method failed", "`guess`"]);
    let levels = desk.read("results/p/convergence.csv");
    assert!(levels.lines().next().unwrap().contains(",newton_steps,") && levels.lines().count() > 2);
}

#[test]
fn a_guess_chooses_among_solutions() {
    // u = 2 ln(cosh(θ/4)/cosh(θ(x − ½)/2)), with θ = 2 cosh(θ/4) for this factor.
    let bratu = "[mesh]\nrectangle = { divisions = 4 }\n[equation]\nsource = '2*exp(u)'\n[[boundary]]\non = ['left', 'right']\ndirichlet = 0\n";
    let lower = (0..200).fold(1f64, |theta, _| 2.0 * (theta / 4.0).cosh());
    let upper = (0..200).fold(9f64, |theta, _| 4.0 * (theta / 2.0).acosh());
    let peak = |theta: f64| [("value = 'u', at = [0.5, 0.3]", 2.0 * (theta / 4.0).cosh().ln())];
    assert_quantities(bratu, &peak(lower));
    assert_quantities(&bratu.replace("[equation]", "[equation]\nguess = '3*sin(pi*x)'"), &peak(upper));
}

#[test]
fn parameters_with_the_names_of_the_solution_keep_their_meaning() {
    let named = "[parameters]\nu = 2\ngrad = 3\nz = 'u*grad'\n[mesh]\nrectangle = {}\n[equation]\ndiffusion = 'u'\nsource = 'z + grad'\n";
    let plain = "[mesh]\nrectangle = {}\n[equation]\ndiffusion = 2\nsource = 9\n";
    assert_eq!(numbers(&summary(named, &["--set=stop.levels=2"])), numbers(&summary(plain, &["--set=stop.levels=2"])));
}

#[test]
fn the_solution_is_refused_where_it_has_no_meaning() {
    let with = |rest: &str| format!("[mesh]\nrectangle = {{}}\n{rest}\n");
    assert_refused(&with("[[boundary]]\ndirichlet = 'u'"), &["cannot use `u`"]);
    assert_refused(&with("[[boundary]]\nneumann = 'ux'"), &["not its gradient"]);
    assert_refused(&with("[eigen]\n[equation]\ndiffusion = '1 + u'"), &["eigenproblem"]);
    assert_refused(&with("[equation]\ndiffusion = 'u'"), &["not positive definite", "`guess`"]);
    assert_refused(&with("[equation]\ndiffusion = '1 + u'\n[method]\nelement = 'CR'"), &["nonlinear", "P1 to P12"]);
}
