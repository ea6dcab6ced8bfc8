from ._records import INDEX as INDEX, LINK as LINK, MEMBER as MEMBER
from ._relate import Related as Related, relate as relate
from ._slices import Groups as Groups, Slices as Slices, Where as Where
