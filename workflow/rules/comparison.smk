# The one rule that runs a method on a suite. experiments/planning/studies.py lists its jobs.
# They are the longest, so they go first and the cores finish together.
use rule _step as run_method with:
    output:
        scores="results/{study}/runs/{suite}/{method}/{draws}.csv",
        modes="results/{study}/runs/{suite}/{method}/{draws}.npz",
    log:
        "logs/{study}/runs/{suite}/{method}/{draws}.log",
    priority: 1
    resources:
        mem_mb=2000,
        runtime=240,
    params:
        step=run_step,
        spec=run_spec,


use rule _summary as scores with:
    input:
        lambda wildcards: runs_of(wildcards.study, ".csv"),
    output:
        "results/{study}/scores.csv",
    log:
        "logs/{study}/scores.log",
    params:
        step=step("comparison.scores.gather"),


use rule _summary as leaderboard with:
    input:
        "results/comparison/scores.csv",
    output:
        board=table("leaderboard", folder="results/comparison"),
        families=table("families", folder="results/comparison"),
        figure=figure("leaderboard", "comparison", folder="results/comparison"),
    log:
        "logs/leaderboard.log",
    params:
        step=step("comparison.leaderboard.write"),
