from bdam.objective.incumbent import SuppliedIncumbent

Leader = SuppliedIncumbent
