"""Times `derive verify` on the three papers, and on 100 and 1,000 claims: python tests/benchmarks/claims.py"""

import tempfile
from pathlib import Path

from steady_states import whole_process

MODEL = Path(__file__).parents[1] / "catalogue" / "rosenzweig_macarthur.toml"
# Each holds a different number k, so that no answer is remembered from an earlier claim.
CLAIMS = (
    'of = "{k}*N"\nformula = "{k}*d/(a*(e - d*h))"',
    'of = "{k}*N"\nformula = "{k}*d/(e - d*h)"\nexpect = "refuted"',
    'of = "effect({k}*N, d)"\nsign = "positive"',
    'of = "N - d/(a*(e - d*h)) + {k}"\nnumber = "{k}.00"',
    'exists_if = "{k}*K*a*(e - d*h) > {k}*d"',
)


def with_claims(number, folder):
    claims = [f'[[claims]]\nref = "{k}"\nat = "P > 0"\n{CLAIMS[k % 5].format(k=k)}\n' for k in range(1, number + 1)]
    path = Path(folder, f"{number}_claims.toml")
    path.write_text("\n".join([MODEL.read_text(), *claims]))
    return path


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for model in ("locust", "stability_notes", "coevolution", with_claims(100, folder), with_claims(1000, folder)):
            seconds, megabytes = whole_process("-m", "derive", "verify", "--json", str(model))
            print(f"{Path(model).stem:16} {seconds:6.1f} s {megabytes:5.0f} MB", flush=True)
