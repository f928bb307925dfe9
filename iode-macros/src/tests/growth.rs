//! The expansion grows in step with the source, and a huge one is refused.

fn expansion(body: &str) -> String {
    expansion_of(&format!("fn model(t: f64, x: f64) -> f64 {{ {body} }}"))
}

#[test]
fn twice_the_lines_give_about_twice_the_code() {
    // Both are too long to get a form on lanes as well.
    let [short, long] = [200, 400].map(|lines| {
        let line = "let u = 0.5 * (u.sin() + u / (1.0 + u * u));";
        expansion(&format!("let u = x; {} u", line.repeat(lines))).len() as f64
    });
    assert!((1.6..2.3).contains(&(long / short)), "{short} and {long}");
}

#[test]
fn a_long_sum_is_cut_into_pieces() {
    let terms: Vec<_> = (1..=2000).map(|i| format!("(x + {i}.0).sin()")).collect();
    let code = expansion(&terms.join(" + "));
    assert!(!code.contains("compile_error"));
    let statements = code.split("fn ").map(|function| function.matches("let ").count());
    assert!((300..=410).contains(&statements.max().unwrap()));
}

fn expansion_of(item: &str) -> String {
    let expansion = crate::Expansion::new(Default::default(), item.parse().unwrap());
    crate::equation::expand(expansion).to_string()
}

#[test]
fn a_loop_gives_the_same_code_at_every_size() {
    let [small, large] = [3000, 3_000_000].map(|n| {
        let body = format!("let mut f = y; for i in 1..{n} {{ f[i] = y[i - 1].sin(); }} f");
        let code =
            expansion_of(&format!("fn model(t: f64, y: [f64; {n}]) -> [f64; {n}] {{ {body} }}"));
        code.replace(&n.to_string(), "N")
    });
    assert!(!small.contains("compile_error"));
    assert_eq!(small, large);
}

#[test]
fn a_long_body_on_slices_is_told_to_use_a_loop() {
    let rows: Vec<_> = (0..1000).map(|i| format!("y[{i}].sin() * t")).collect();
    let code = expansion_of(&format!(
        "fn model(t: f64, y: &[f64]) -> Vec<f64> {{ vec![{}] }}",
        rows.join(", ")
    ));
    assert!(code.contains(
        "more than 3000 operations outside or inside its loops; write what repeats as a loop"
    ));
}
