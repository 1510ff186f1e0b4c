//! The tests that every scheme must pass, and the list of schemes that they run for.

use abpir_planner::{ConcreteScheme, Plan};

/// The plans in which one scheme is tested. An empty list fails the test that needs it. Where a plan
/// uses held messages, each demand is tried with each set of those.
pub(crate) trait Cases {
    /// So tiny that every outcome of the randomness can be enumerated. Only a scheme that declares
    /// itself computational has none.
    fn enumerable() -> Vec<Plan>;

    /// The fewest servers that it works with.
    const FEWEST_SERVERS: usize = 2;

    /// Small enough to alter each byte of each answer, for each demand. Where the scheme has
    /// subpackets, the message size should leave virtual zeros in the last stripe.
    fn small() -> Vec<Plan>;

    /// Too large to enumerate, and so sampled.
    fn sampled() -> Vec<Plan>;

    /// Between them, every way in which a server goes about its work: few and many messages,
    /// tiny and large blocks, one stripe and several.
    fn workloads() -> Vec<Plan>;
}

/// Makes a module of tests for each scheme.
macro_rules! suite {
    ($($scheme:ident => $module:ident;)+) => {
        // A scheme that is missing from the list fails to compile here.
        const _: fn(ConcreteScheme) = |scheme| match scheme {
            $(ConcreteScheme::$scheme => (),)+
        };

        $(mod $module {
            use super::*;
            use crate::{cases::$scheme as Of, exhaustive, faults, round_trip, shards, statistical, work};

            const SCHEME: ConcreteScheme = ConcreteScheme::$scheme;

            #[test]
            fn decodes() {
                for_each(SCHEME, Of::small(), round_trip::assert_every_demand_decodes);
                for_each(SCHEME, Of::workloads(), work::assert_unequal_messages_decode);
                round_trip::assert_random_settings_decode(SCHEME.into(), Of::FEWEST_SERVERS);
            }

            #[test]
            fn rule_1_every_demand_gives_the_same_distribution() {
                if SCHEME.is_computational() {
                    for_each(SCHEME, Of::sampled(), statistical::assert_looks_uniform);
                } else {
                    for_each(SCHEME, Of::enumerable(), exhaustive::assert_private);
                }
            }

            #[test]
            fn rule_1_samples_show_no_difference() {
                for_each(SCHEME, Of::sampled(), statistical::assert_no_difference);
            }

            #[test]
            fn rule_1_every_query_takes_the_same_work() {
                for_each(SCHEME, Of::workloads(), work::assert_equal_for_every_query);
            }

            #[test]
            fn shards_give_the_bytes_of_a_whole_server() {
                for_each(SCHEME, Of::small(), shards::assert_every_cut_gives_the_same_answer);
                for_each(SCHEME, Of::workloads(), shards::assert_three_give_the_same_answer);
            }

            #[test]
            fn rule_14_every_query_takes_a_shard_the_same_work() {
                for_each(SCHEME, Of::workloads(), shards::assert_equal_work);
            }

            #[test]
            fn rule_7_every_answer_byte_counts_for_every_demand() {
                for_each(SCHEME, Of::small(), faults::assert_every_answer_byte_counts);
            }

            #[test]
            fn rule_7_an_altered_message_fails_exactly_if_it_alters_the_answer() {
                for_each(SCHEME, Of::small(), faults::assert_failure_follows_the_answer);
            }
        })+
    };
}

suite! {
    Lp => lp;
    LpEquality => lp_equality;
    BanawanUlukus => banawan_ulukus;
    Compact => compact;
    Mds => mds;
    All => all;
    Xor => xor;
    Threshold => threshold;
    Forest => forest;
    LpSampled => lp_sampled;
    Grid => grid;
    Dpf => dpf;
}

fn for_each(scheme: ConcreteScheme, plans: Vec<Plan>, test: fn(&Plan)) {
    assert!(!plans.is_empty(), "{scheme:?} has no plans for this test");
    for plan in &plans {
        assert_eq!(plan.scheme(), scheme);
        test(plan);
    }
}
