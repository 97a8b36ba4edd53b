//! How attempts share work. Every limit here is one of work.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use hybrid_core::{Context, Lane, MILLISECOND, Pace};

pub fn on_threads(threads: usize) -> Context<'static> {
    let mut context = Context::new(&(), &|_| None, Duration::from_secs(600));
    context.threads = threads;
    context
}

/// Whether it got through so many milliseconds' work. `each` is called for each.
fn work(milliseconds: u64, context: &Context, each: impl Fn()) -> bool {
    (0..milliseconds).all(|_| {
        each();
        context.charge(MILLISECOND);
        !context.should_stop()
    })
}

#[test]
fn a_lane_that_never_ends_holds_up_no_other() {
    for threads in [1, 3] {
        let lanes = [u64::MAX, u64::MAX, 2000].into_iter().enumerate().map(|(rank, needed)| {
            Lane::ranked(rank, move |it| work(needed, it, || ()).then_some(rank))
        });
        assert_eq!(on_threads(threads).race(lanes, Option::is_some), Ok(Some(2)));
    }
}

#[test]
fn results_that_are_not_final_keep_their_order() {
    let lanes = [300, 0, 20]
        .map(|needed| Lane::new(Pace::EVEN, move |it| (work(needed, it, || ()), needed).1));
    assert_eq!(on_threads(1).race(lanes, |_| false), Err(vec![300, 0, 20]));
}

#[test]
fn shares_follow_the_paces_also_in_a_race_within_a_lane() {
    let done = [const { AtomicU64::new(0) }; 3];
    let lane = |index: usize, slowness| {
        let done = &done[index];
        Lane::new(Pace { delay: 0, slowness }, move |it| {
            work(u64::MAX, it, || _ = done.fetch_add(1, SeqCst))
        })
    };
    let inner = Lane::new(Pace::EVEN, |it| it.race([lane(0, 1), lane(1, 4)], |_| false).is_ok());
    let limited = on_threads(1).limited(10_000 * MILLISECOND);
    assert!(limited.race([inner, lane(2, 1)], |_| false).is_err());
    for (done, share) in done.iter().zip([4000, 1000, 5000]) {
        assert!(done.load(SeqCst).abs_diff(share) < share / 10, "{done:?} is far from {share}");
    }
}

#[test]
fn on_one_thread_more_work_continues_the_same_turns() {
    let turns = |milliseconds| {
        let turns = Mutex::new(Vec::new());
        on_threads(1).limited(milliseconds * MILLISECOND).each(&[0, 10, 20], |item, context| {
            let turns = &turns;
            let lanes = [1, 2, 3].map(|slowness| {
                let note = move || turns.lock().unwrap().push(item + slowness);
                Lane::new(Pace { delay: 0, slowness }, move |it| work(u64::MAX, it, note))
            });
            context.race(lanes, |_| false).is_ok()
        });
        turns.into_inner().unwrap()
    };
    let (short, long) = (turns(2000), turns(5000));
    assert_eq!(short[..1990], long[..1990]);
    assert_eq!(itertools::Itertools::unique(short[..1990].iter()).count(), 9);
}

#[test]
fn no_more_threads_are_busy_than_the_job_has() {
    for threads in [1, 2, 4] {
        let (busy, most) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let step = || {
            most.fetch_max(busy.fetch_add(1, SeqCst) + 1, SeqCst);
            std::thread::yield_now();
            busy.fetch_sub(1, SeqCst);
        };
        let done = on_threads(threads)
            .each(&[(); 6], |(), context| context.map(&[(); 4], |(), it| work(150, it, step)));
        assert!(done.concat().iter().all(|it| *it));
        assert!(most.into_inner() <= threads);
    }
}

#[test]
#[should_panic(expected = "an engine's own words")]
fn a_panic_in_a_lane_ends_the_race() {
    let endless = Lane::new(Pace::EVEN, |it| work(u64::MAX, it, || ()));
    let broken = Lane::new(Pace::EVEN, |_| panic!("an engine's own words"));
    _ = on_threads(1).race([endless, broken], |_| false);
}

#[test]
fn a_rationed_step_gets_more_even_if_what_follows_never_ends() {
    let argue = |context: &Context| {
        context.rationed(|it| work(5000, it, || ())) || work(u64::MAX, context, || ())
    };
    assert!(on_threads(1).in_rounds(argue, |it| *it));
}
