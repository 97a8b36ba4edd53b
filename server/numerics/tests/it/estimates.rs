use hybrid_numerics::estimate::{independent, inverse, solve};

#[test]
fn equations_are_solved_with_pivoting() {
    assert_eq!(solve(vec![vec![0.0, 2.0, 6.0], vec![4.0, 1.0, 7.0]]), Some(vec![1.0, 3.0]));
    let rows = vec![vec![0.0, 2.0], vec![4.0, 1.0]];
    assert_eq!(inverse(rows), Some(vec![vec![-0.125, 0.25], vec![0.5, 0.0]]));
    assert_eq!(solve(Vec::new()), Some(Vec::new()));
}

#[test]
fn a_singular_or_undefined_matrix_has_no_inverse() {
    for corner in [1.0, f64::NAN] {
        assert_eq!(inverse(vec![vec![corner, 2.0], vec![2.0, 4.0]]), None);
    }
}

#[test]
fn independent_vectors_come_longest_first() {
    assert_eq!(independent(&[vec![1.0, 0.0], vec![0.0, 0.0], vec![3.0, 3.0]], 1e-13), [2, 0]);
    assert_eq!(independent(&[vec![1.0, 2.0, 3.0], vec![2.0, 4.0, 6.0]], 1e-13), [1]);
    assert!(independent(&[vec![f64::NAN, 0.0], vec![1.0, f64::INFINITY]], 1e-13).is_empty());
    assert!(independent(&[], 1e-13).is_empty());
}
