"""The system that users get without choosing one."""

from samesong.systems.hashprint import Hashprint

Auto = Hashprint
