import gymnasium
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given
from hypothesis import strategies as st

import intersection_manager as im
from intersection_manager.control.choices import Choices

NAME = "intersection_manager:IntersectionManager-v0"


class Last:
    def predict(self, observation, deterministic):
        return int(observation[::8].sum()) - 1, None


@pytest.fixture(scope="module")
def env(cross):
    with gymnasium.make(NAME, config=cross, seconds=40) as env:
        yield env


def play(env, seed, choose):
    (observation, info), rewards, over = env.reset(seed=seed), [], False
    while not over:
        assert info["action_mask"].tolist() == env.unwrapped.action_masks().tolist() == observation[::8].tolist()
        observation, reward, terminated, truncated, info = env.step(choose(observation))
        rewards.append(reward)
        over = terminated or truncated
    return rewards, info["summary"]


def test_gymnasiums_own_check_passes(env):
    check_env(env.unwrapped)
    assert env.observation_space.shape == (64,)


def test_random_actions_are_safe_and_the_rewards_add_up_to_the_delay(env):
    env.action_space.seed(0)
    for seed in range(3):
        rewards, summary = play(env, seed, lambda _: env.action_space.sample())
        assert (summary["collisions"], summary["complete"], summary["planning"]["fallback"]) == (0, True, 0)
        assert -sum(rewards) == pytest.approx(summary["delay"]["mean"] * summary["vehicles"]["loaded"], abs=0.05)


def test_an_agent_does_under_run_what_it_did_in_the_environment(env, cross):
    last, first = (play(env, 4, choose)[1] for choose in (lambda seen: Last().predict(seen, True)[0], lambda _: 0))
    assert im.run(cross, policy=Last(), seed=4, sumo_options=["--end", 40]).summary["delay"] == last["delay"]
    assert last["delay"]["mean"] > 1.5 * first["delay"]["mean"]


@pytest.mark.real
def test_several_run_at_once_and_begin_anew_by_themselves():
    envs = gymnasium.vector.AsyncVectorEnv([lambda: gymnasium.make(NAME, seconds=20)] * 2, context="fork")
    seen, _ = envs.reset(seed=1)
    ends = sum(envs.step(envs.action_space.sample())[3].sum() for _ in range(150))
    envs.close()
    assert (seen.shape, ends > 2) == ((2, 64), True)


def test_bad_settings_are_named():
    with pytest.raises(im.InputError, match="no such file"):
        gymnasium.make(NAME, config="missing.sumocfg")
    with gymnasium.make(NAME, junctions=["X"]) as env, pytest.raises(im.InputError, match="no junction 'X'"):
        env.reset()


@given(st.lists(st.sampled_from("abcdefghijk"), max_size=14), st.randoms(use_true_random=False))
def test_any_actions_order_everyone_and_keep_each_lanes_order(lanes, random):
    names, vehicles = [f"{lane}{k}" for k, lane in enumerate(lanes)], []
    for place, name in enumerate(names):
        after = frozenset(each for each in names[:place] if each[0] == name[0])
        headways = {each: random.uniform(-3, 3) for each in names if each != name and each not in after}
        vehicles.append(im.Approach(name, name[0], "", 50, 10, random.uniform(0, 9), True, after, headways))
    choices = Choices(vehicles)
    while choices.candidates:
        before = choices.planned_delay
        choices.choose(random.randrange(8))
        assert choices.planned_delay >= before
    assert sorted(choices.order, key=lambda name: name[0]) == sorted(names, key=lambda name: name[0])
