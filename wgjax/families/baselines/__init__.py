"""The built-in baselines. Each class opens with its definition, in the cdf G, S = 1 − G or H = −log S."""

from ..layers import Baseline
from . import bounded, classical, hazards

BASELINES: tuple[Baseline, ...] = (
    hazards.Exponential(),
    hazards.Weibull(),
    hazards.Rayleigh(),
    hazards.Gompertz(),
    hazards.FlexibleWeibull(),
    hazards.LinearFailureRate(),
    hazards.ModifiedWeibull(),
    hazards.ReducedAdditiveWeibull(),
    hazards.SmallestExtremeValue(),
    hazards.Lindley(),
    hazards.PowerLindley(),
    classical.BurrXII(),
    classical.LogLogistic(),
    classical.Lomax(),
    classical.Frechet(),
    classical.HalfLogistic(),
    classical.Gumbel(),
    classical.Logistic(),
    classical.Normal(),
    classical.Lognormal(),
    classical.Gamma(),
    classical.GeneralizedGamma(),
    classical.BirnbaumSaunders(),
    classical.InverseGaussian(),
    bounded.Uniform(),
    bounded.PowerFunction(),
    bounded.Pareto(),
    bounded.Kumaraswamy(),
)
