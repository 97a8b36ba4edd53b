use hybrid_ide::hints;

use crate::support::Fixture;

/// The hints stand between `⟨` and `⟩`.
#[track_caller]
fn hinted(expected: &str) {
    let plain: String = expected.split(['⟨', '⟩']).step_by(2).collect();
    let (mut fixture, mut found) = (Fixture::new(&plain), plain.clone());
    for hint in hints(&mut fixture.workspace, &fixture.path, 0..plain.len()).iter().rev() {
        found.insert_str(hint.offset, &format!("⟨{}⟩", hint.label));
    }
    assert_eq!(found, expected);
}

#[test]
fn arguments_show_their_parameters_unless_they_say_them() {
    hinted(
        "agent A(low, high) {} system S(low) = A(low, ⟨high:⟩(low + 1)); system T = S(⟨low:⟩(1) + 2);",
    );
    hinted("fn f(x) = x; fn g(a, b) = f(1) + min(a, b); fn h(x) = g(⟨a:⟩x, ⟨b:⟩2);");
}

#[test]
fn computed_constants_show_their_values() {
    hinted(
        "const a = -2; const b = a^3;⟨= -8⟩ mode M { const c = 2 * pi;⟨≈ 6.28319⟩ } const d = e;",
    );
}

#[test]
fn a_composition_shows_its_free_inputs() {
    hinted(
        "agent W { output x: real; } agent R { input x, u: real; } system S = W || R;⟨free inputs: u⟩ system T = R;",
    );
}

#[test]
fn a_long_block_shows_its_name_at_its_end() {
    hinted(&format!("mode Long {{{}}}⟨mode Long⟩", "\n".repeat(30)));
}
