from raydhh.strategies.portfolio import Amalgam
class Auto(Amalgam):
    name = "auto"
